"""All the claims that the thesis makes of its own results, each with its verdict."""

import pandas as pd

from thesis_book.claims import hybrid, performance, selection, tuning
from thesis_book.claims.evidence import PENALTIES, Evidence
from thesis_book.claims.hybrid import FEATURES, winner_counts
from thesis_book.claims.judging import UNDECIDED, Claim, Finding, all_of, decide, duel
from thesis_book.claims.wording import problems_in_words
from thesis_book.pages.chapter import listing
from thesis_book.results.thesis_tables import NAMES
from thesis_core.problems import THESIS_PROBLEMS

__all__ = [
    "FEATURES",
    "NAMES",
    "can_decide",
    "code_beats_penalties",
    "judge_claims",
    "thesis_claims",
    "winner_counts",
]


def judge_claims(evidence: Evidence) -> dict[str, Finding]:
    """The claims in the order of chapter 7. The first two are readings of one sentence.

    They speak of the whole suite, so a part of it decides none; nor do very few runs.
    """
    findings = {
        "whole rule": selection.whole_rule_helps(evidence),
        "tie rule": selection.tie_rule_helps(evidence),
        "pf": selection.range_of_pf_is_good(evidence),
        "optima": performance.optima_are_found(evidence),
        "always": performance.most_are_always_solved(evidence),
        "limit": performance.limits_are_kept(evidence),
        "rivals": performance.rivals_are_matched(evidence),
        "fewer": performance.rivals_need_more(evidence),
        "aim": hybrid.hybrid_wins_somewhere(evidence),
        "6.3": hybrid.counts_repeat(evidence, "6.3"),
        "6.8": hybrid.counts_repeat(evidence, "6.8"),
        "g01 and g02": tuning.tuning_mends_g01_and_g02(evidence),
        "tuning": tuning.tuning_helps_hedspr(evidence),
        "features": hybrid.no_relation_is_found(evidence),
        "local search": hybrid.local_search_does_badly(evidence),
    }
    if can_decide(evidence):
        return findings
    return {key: finding._replace(verdict=UNDECIDED) for key, finding in findings.items()}


def can_decide(evidence: Evidence) -> bool:
    """Whether there are all the problems, and enough runs for a test to show anything."""
    return set(evidence.problems) == set(THESIS_PROBLEMS) and evidence.hybrid.has_power


def thesis_claims(evidence: Evidence) -> dict[str, Claim]:
    """For notebooks of release 0.2.0: the findings, and six more entries that those look up."""
    claims = {key: Claim(*finding[:4]) for key, finding in judge_claims(evidence).items()}
    tests = hybrid.feature_tests(evidence.features)
    for feature, words in FEATURES.items():
        text = "These problems are too few, or too alike, to tell."
        if feature in tests.index:
            text = f"Corrected for four tries, p = {tests['p_holm'][feature]:.2f}."
        question = f"Our question: the operator's benefit is unrelated to {words}"
        is_related = tests["p_holm"].get(feature, 1) < 0.05
        claims[feature] = Claim("6.7, 7", question, decide(False, is_related), text)

    text = "This needs enough runs to show a problem where HEDSPR is worse."
    if evidence.hybrid.where("worse"):
        nearest = duel(evidence.simplex_points, "nearest", "edpr")
        text = f"With the nearest points, HEDSPR is {problems_in_words(nearest)}."
    conjecture = "A conjecture: a better choice of points can remove the operator's harm"
    claims["points"] = Claim("6.7, 7", conjecture, UNDECIDED, text)

    code = code_beats_penalties(evidence.penalties)
    claims["code"] = code if can_decide(evidence) else code._replace(verdict=UNDECIDED)
    return claims


def code_beats_penalties(runs: pd.DataFrame) -> Claim:
    """For notebooks of release 0.2.0: what CODE's authors report, which the thesis passes on."""
    effects = {name: duel(runs, "CODE", name, on="quality").effect for name in PENALTIES}
    against = [f"{effect:.2f} against the {name} penalty" for name, effect in effects.items()]
    return Claim(
        "3.3",
        "CODE, as we reconstruct it, beats penalty methods",
        all_of(effect.above(0.5) for effect in effects.values()),
        f"Its effect is {listing(against)}.",
    )
