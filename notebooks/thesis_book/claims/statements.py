"""Each claim that the thesis makes of its results, and the test that decides it."""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd
from scipy import stats

from thesis_book.claims.evidence import FULL_RUNS, PENALTIES, Evidence
from thesis_book.claims.judging import (
    HARMLESS_EFFECT,
    HOLDS,
    UNDECIDED,
    Z_95,
    Claim,
    Estimate,
    all_of,
    counted,
    decide,
    duel,
    paired_gain,
    percentage,
    reached,
)
from thesis_book.pages.chapter import listing
from thesis_book.results.published import published_results
from thesis_book.results.thesis_tables import NAMES
from thesis_book.results.winners import PRINTED_COUNTS, cost_duel, count_ranges
from thesis_core.problems import THESIS_PROBLEMS
from thesis_tools.reporting.comparisons import can_be_significant, holm
from thesis_tools.reporting.statistics import judged

# What we take "considerably" to mean. Either will do.
CONSIDERABLE_POINTS = 5  # more successes in a hundred runs
CONSIDERABLE_EFFECT = 0.64  # Vargha and Delaney's "medium"
FEATURES = {
    "objective": "the type of function",
    "n": "the number of variables",
    "rho_percent": "the feasible share ρ",
    "diversity": "the population's diversity",
}


def thesis_claims(evidence: Evidence) -> dict[str, Claim]:
    """All the claims, the central one first.

    They speak of the whole suite, so a part of it decides none; nor do very few runs.
    """
    claims = {
        "tie rule": tie_rule_helps(evidence),
        "optima": optima_are_found(evidence),
        "always": most_are_always_solved(evidence),
        "rivals": rivals_are_matched(evidence),
        "fewer": rivals_need_more(evidence),
        "pf": range_of_pf_is_good(evidence),
        "6.3": counts_repeat(evidence, "6.3"),
        "6.8": counts_repeat(evidence, "6.8"),
        "g01 and g02": tuning_mends_g01_and_g02(evidence),
        "tuning": tuning_helps_hedspr(evidence),
        "limit": hedspr_keeps_its_limit(evidence),
        **dict(zip(FEATURES, benefit_is_unrelated(evidence), strict=True)),
        "points": choice_of_points_removes_harm(evidence),
        "local search": local_search_does_badly(evidence),
        "code": code_beats_penalties(evidence.penalties),
    }
    if set(evidence.problems) == set(THESIS_PROBLEMS) and evidence.hybrid.has_power:
        return claims
    return {key: claim._replace(verdict=UNDECIDED) for key, claim in claims.items()}


def tie_rule_helps(evidence: Evidence) -> Claim:
    runs = evidence.tie_rule
    with_rule, without = (reached(runs, name).value for name in ("edpr", "no tie rule"))
    gain = paired_gain(runs, "edpr", "no tie rule")
    contest = duel(runs, "edpr", "no tie rule")
    parts = gain.above(CONSIDERABLE_POINTS), contest.effect.above(CONSIDERABLE_EFFECT)
    return Claim(
        "7",
        "The tie rule improves the search considerably",
        decide(HOLDS in parts, HOLDS not in parts and UNDECIDED not in parts),
        f"On {counted(contest.runs, 'run')} a problem, EDPR reaches the optimum in "
        f"{with_rule:.1f} % of runs with it and {without:.1f} % without: a gain of {gain:.1f} "
        f"points. The effect is {contest.effect:.2f}, and with the rule EDPR is "
        f"{contest.tally(names=True)}.",
    )


def optima_are_found(evidence: Evidence) -> Claim:
    successes = _successes(evidence.default)
    misses = [f"{NAMES[name]} on {problem}" for problem, name in successes.index[successes == 0]]
    return Claim(
        "6.4",
        "EDPR and HEDSPR find the optimum of every problem but g02",
        decide(all("g02" in miss for miss in misses), False),  # a miss may be bad luck
        f"Without a success in {counted(evidence.runs, 'run')}: {listing(misses, 'no case')}. "
        "Our text of the thesis says all 22, though its tables have no success on g02.",
    )


def most_are_always_solved(evidence: Evidence) -> Claim:
    flawless = (_successes(evidence.default) == evidence.runs).groupby("algorithm").sum()
    # A case with one or two failures might well have none in a repeat.
    near = (_successes(evidence.default) >= evidence.runs - 2).sum()
    printed = published_results("6.3").query("statistic == 'success_rate'")["published"] == 100
    half = len(evidence.problems)  # of the cases, since each problem has two
    return Claim(
        "6.4",
        "On most problems, every run of EDPR and HEDSPR succeeds",
        decide(evidence.runs >= FULL_RUNS and flawless.sum() > half, near <= half),
        f"Of {counted(len(evidence.problems), 'problem')}, EDPR never fails on {flawless['edpr']} "
        f"and HEDSPR on {flawless['hedspr']}. In the thesis's own Table 6.3, {printed.sum()} of "
        f"{len(printed)} cases have no failure.",
    )


def rivals_are_matched(evidence: Evidence) -> Claim:
    found = (_successes(evidence.rivals) > 0).groupby("algorithm").sum()
    half = len(evidence.classic) / 2
    return Claim(
        "6.5",
        "Like their rivals, EDPR and HEDSPR find most of the optima of g01 to g13",
        decide(min(found["edpr"], found["hedspr"]) > half, False),
        f"Optima found, of {len(evidence.classic)}: "
        f"{listing([f'{label} {found[name]}' for name, label in NAMES.items()])}.",
    )


def rivals_need_more(evidence: Evidence) -> Claim:
    verdicts, sentences = [], []
    for rival in ("isres", "diversity_de"):
        edpr, hedspr = (duel(evidence.rivals, name, rival).effect for name in ("edpr", "hedspr"))
        verdicts += [edpr.above(0.5), hedspr.above(0.5)]
        sentences.append(
            f"Against {NAMES[rival]}, EDPR's effect is {edpr:.2f} and HEDSPR's {hedspr:.2f}."
        )
    claim = "EDPR and HEDSPR need fewer evaluations than ISRES and Diversity-DE"
    return Claim("6.5, 7", claim, all_of(verdicts), " ".join(sentences))


def range_of_pf_is_good(evidence: Evidence) -> Claim:
    runs = evidence.fixed_pf
    labels = [label for label in runs["algorithm"].unique() if label not in NAMES]
    verdicts = [reached(runs, "edpr").minus(reached(runs, label)).above(0) for label in labels]
    others = [f"{reached(runs, label).value:.0f} % at {label}" for label in labels]
    return Claim(
        "6.3",
        "Drawing Pf from 0 to 0.3 works well",
        all_of(verdicts),
        f"On {counted(evidence.runs, 'run')} a problem, EDPR then reaches the optimum in "
        f"{reached(runs, 'edpr').value:.0f} % of runs, against {listing(others)}.",
    )


def counts_repeat(evidence: Evidence, table: str) -> Claim:
    is_tuned, printed, costs = table == "6.8", PRINTED_COUNTS[table], evidence.costs[table]
    runs = evidence.tuned if is_tuned else evidence.default
    text = f"By cost we count {'/'.join(map(str, winner_counts(costs['winner'])))}."
    verdict = UNDECIDED
    if evidence.runs >= FULL_RUNS:  # with fewer, the ranges would admit almost any count
        least, most = count_ranges(runs, "hedspr", "edpr", evidence.seed).to_numpy().T
        fits = bool(((least <= printed) & (printed <= most)).all())
        verdict = decide(fits, not fits)
        wins, losses, _ = (f"{low} to {high}" for low, high in zip(least, most, strict=True))
        text += f" A repeat would count {wins} wins and {losses} losses."
    if evidence.hybrid.has_power:
        won, lost, _ = winner_counts(costs["winner"][costs["beyond_chance"]])
        text += f" Beyond chance, HEDSPR wins {won} and loses {lost}."
    return Claim(
        "6.7, 7" if is_tuned else "6.4",
        f"{'After' if is_tuned else 'Before'} tuning, HEDSPR beats EDPR on {printed[0]} problems, "
        f"loses on {printed[1]} and draws on {printed[2]}",
        verdict,
        text,
    )


def tuning_mends_g01_and_g02(evidence: Evidence) -> Claim:
    claim = partial(Claim, "6.7", "Tuning raises the success on g01, and finds g02's optimum")
    if not {"g01", "g02"} <= set(evidence.problems):
        return claim(UNDECIDED, "This needs runs on g01 and g02.")
    cells = judged(evidence.reference).groupby(["problem", "algorithm", "setting"])["successful"]
    verdicts, changes = [], []
    for problem, name in [("g01", "edpr"), ("g01", "hedspr"), ("g02", "edpr"), ("g02", "hedspr")]:
        before, after = (
            percentage(cells.get_group((problem, name, each))) for each in ("default", "tuned")
        )
        verdicts.append(after.minus(before).above(0))
        changes.append(f"{before.value:.0f} % to {after.value:.0f} % ({NAMES[name]}, {problem})")
    on_g02 = HOLDS if HOLDS in verdicts[2:] else UNDECIDED  # by either algorithm
    return claim(all_of([*verdicts[:2], on_g02]), f"Success goes from {listing(changes)}.")


def tuning_helps_hedspr(evidence: Evidence) -> Claim:
    claim = partial(Claim, "6.6", "The settings of Table 6.6 improve HEDSPR on all 13 problems")
    runs = evidence.reference.query("algorithm == 'hedspr'")
    runs = runs[runs.groupby("problem")["setting"].transform("nunique") == 2]
    if runs.empty:
        return claim(UNDECIDED, "This needs runs on those problems.")
    costs = cost_duel(runs.assign(algorithm=runs["setting"]), "tuned", "default", evidence.seed)
    rates = judged(runs).groupby(["problem", "setting"])["successful"].mean().unstack()
    cheaper, surer = costs["winner"] == "tuned", rates["tuned"] > rates["default"]
    gains = cheaper & costs["beyond_chance"]
    losses = ~cheaper & ~surer & costs["beyond_chance"]  # the thesis counts either as a gain
    text = (
        f"They lower the cost on {cheaper.sum()} of {len(costs)}, and raise the success rate on "
        f"{(surer & ~cheaper).sum()} more."
    )
    if can_be_significant(evidence.runs, len(costs)):
        text += f" The cost is lower beyond chance on {gains.sum()}."
    return claim(decide(bool(gains.all()), bool(losses.any())), text)


def hedspr_keeps_its_limit(evidence: Evidence) -> Claim:
    default, tuned = (
        runs.query("algorithm == 'hedspr'")["evaluations"].max()
        for runs in (evidence.default, evidence.tuned)
    )
    return Claim(
        "6.3, 7",
        "With its default settings, HEDSPR spends at most 216,000 evaluations",
        decide(default <= 216_000, default > 216_000),
        f"Its longest run spends {default:,}, and after tuning {tuned:,}.",
    )


def benefit_is_unrelated(evidence: Evidence) -> Iterator[Claim]:
    """A relation can be shown. Its absence cannot, on so few problems."""
    table, tests = evidence.features, {}
    for feature in FEATURES:
        if len(table) < 6 or table[[feature, "effect"]].nunique().min() < 2:
            tests[feature] = 1.0, "These problems are too few, or too alike, to tell"
        elif feature == "objective":
            p = stats.kruskal(*(group for _, group in table.groupby(feature)["effect"])).pvalue
            tests[feature] = p, "Kruskal and Wallis's test over the types"
        else:
            r, p = stats.spearmanr(table[feature], table["effect"])
            estimate = _correlation(r, len(table))
            tests[feature] = p, f"Its rank correlation with the effect is {estimate:.2f}"
    p_holm = holm([p for p, _ in tests.values()])
    for (feature, (raw_p, text)), p in zip(tests.items(), p_holm, strict=True):
        claim = f"The simplex operator's benefit is unrelated to {FEATURES[feature]}"
        tested = f": p = {p:.2f}, corrected for trying four features" if raw_p < 1 else ""
        yield Claim("6.7, 7", claim, decide(False, p < 0.05), f"{text}{tested}.")


def choice_of_points_removes_harm(evidence: Evidence) -> Claim:
    claim = partial(
        Claim, "6.7, 7", "A better choice of points can remove the simplex operator's harm"
    )
    hurt = evidence.hybrid.where("worse")
    if not hurt:
        return claim(UNDECIDED, "This needs enough runs to show a problem where HEDSPR is worse.")
    nearest, biased = (
        duel(evidence.simplex_points, choice, "edpr") for choice in ("nearest", "best_biased")
    )
    removes = [
        each.effect.low > HARMLESS_EFFECT and not each.where("worse") for each in (nearest, biased)
    ]
    return claim(
        decide(any(removes), False),  # if these two do not, a third choice might
        f"On the {counted(len(hurt), 'problem')} where HEDSPR is worse, its effect against EDPR is "
        f"{evidence.hybrid.on(hurt).effect.value:.2f} with random points, {biased.effect:.2f} with "
        f"the best-biased and {nearest.effect:.2f} with the nearest, where it is "
        f"{nearest.tally(names=True)}.",
    )


def local_search_does_badly(evidence: Evidence) -> Claim:
    runs, verdicts, sentences = evidence.local_search, [], []
    for start in ("from the best point", "from every point"):
        contest, gain = duel(runs, start, "edpr"), reached(runs, start).minus(reached(runs, "edpr"))
        parts = gain.below(CONSIDERABLE_POINTS), contest.effect.below(1 - HARMLESS_EFFECT)
        verdicts.append(all_of(parts))  # as for the tie rule, a gain by either measure counts
        may_be_better = contest.effect.high > 0.5  # a clear loser's list would name most problems
        sentences.append(
            f"Run {start}, it gains {gain:.0f} points of success, its effect is "
            f"{contest.effect:.2f}, and it is {contest.tally(names=may_be_better)}."
        )
    sentences.append(f"HEDSPR's own effect is {evidence.hybrid.effect:.2f}.")
    # The thesis does not say which it tried, so the two must agree.
    verdict = verdicts[0] if verdicts[0] == verdicts[1] else UNDECIDED
    claim = "Nelder-Mead as a plain local search fails to improve EDPR"
    return Claim("7", claim, verdict, " ".join(sentences))


def code_beats_penalties(runs: pd.DataFrame) -> Claim:
    effects = {name: duel(runs, "CODE", name, on="quality").effect for name in PENALTIES}
    against = [f"{effect:.2f} against the {name} penalty" for name, effect in effects.items()]
    return Claim(
        "3.3",
        "CODE, as we reconstruct it, beats penalty methods",
        all_of(effect.above(0.5) for effect in effects.values()),
        f"Its effect is {listing(against)}.",
    )


def winner_counts(winners: pd.Series) -> list[int]:
    """HEDSPR's wins, losses and draws."""
    return [int((winners == name).sum()) for name in ("hedspr", "edpr", "draw")]


def _successes(runs: pd.DataFrame) -> pd.Series:
    return judged(runs).groupby(["problem", "algorithm"])["successful"].sum()


def _correlation(r: float, count: int) -> Estimate:
    """A rank correlation, with Bonett and Wright's interval."""
    z = math.atanh(np.clip(r, -0.999, 0.999))
    error = Z_95 * math.sqrt((1 + r**2 / 2) / (count - 3))
    return Estimate(r, math.tanh(z - error), math.tanh(z + error))
