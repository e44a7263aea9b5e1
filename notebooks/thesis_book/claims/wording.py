"""Estimates and tests, as plain sentences."""

from thesis_book.claims.judging import Duel, Estimate, counted
from thesis_book.pages.chapter import listing

MOST_NAMED = 8  # a longer list of problems is counted, and left to the picture


def gain_in_words(subject: str, gain: Estimate, digits: int = 0) -> str:
    """A sentence on a difference between two success rates."""
    if gain.low > 0 or gain.high < 0:
        low, high = sorted([abs(gain.low), abs(gain.high)])
        return (
            f"{subject} succeeds {'more' if gain.value > 0 else 'less'} often, by "
            f"{abs(gain.value):.{digits}f} runs in a hundred "
            f"(95 % interval: {low:.{digits}f} to {high:.{digits}f})."
        )
    return (
        f"The difference in success could be luck (95 % interval: from {-gain.low:z.1f} fewer runs "
        f"in a hundred to {gain.high:.1f} more)."
    )


def effect_in_words(contest: Duel) -> str:
    """What follows a method's name: how often its run beats the other method's."""
    value, low, high = (100 * each for each in contest.effect)
    return f"wins {value:.0f} % of pairs of runs (95 % interval: {low:.0f} to {high:.0f})"


def problems_in_words(contest: Duel) -> str:
    """What follows "it is": where a method is better and worse, by more than luck."""
    if not contest.has_power:
        return "not tested, as the runs are too few"
    parts = []
    for verdict in ("better", "worse"):
        if found := contest.where(verdict):
            named = listing(found) if len(found) <= MOST_NAMED else counted(len(found), "problem")
            parts.append(f"{verdict} on {named}")
    if len(parts) == 1:
        parts.append(f"{'worse' if contest.where('better') else 'better'} on none")
    return ", and ".join(parts) or "not shown to be better or worse on any problem"
