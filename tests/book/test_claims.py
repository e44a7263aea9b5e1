"""The winners by the thesis's measure, and the rules that turn runs into verdicts."""

import numpy as np
import pandas as pd
import pytest

from thesis_book.claims.judging import Estimate, all_of, duel, paired_gain, percentage
from thesis_book.claims.statements import winner_counts
from thesis_book.results.winners import (
    PRINTED_COUNTS,
    cost_duel,
    count_ranges,
    outcome,
    published_winners,
)
from thesis_tools.reporting.statistics import evaluation_statistics


def table(cells):
    """From {(problem, algorithm): the evaluations of each run, or 0 for a failure}."""
    rows = [
        {"problem": problem, "algorithm": algorithm, "run": run, "evaluations": spent or 999}
        | {"f": float(not spent), "final_f": float(not spent), "first_success": spent or np.nan}
        for (problem, algorithm), runs in cells.items()
        for run, spent in enumerate(runs)
    ]
    return pd.DataFrame(rows).assign(violation=0.0, final_violation=0.0, best_f=0.0)


def test_the_lower_cost_wins_unless_it_is_within_one_percent():
    costs, rivals = [100, 100, 102, 100, np.inf], [102, 100.9, 100, np.inf, np.inf]
    assert outcome(costs, rivals).tolist() == [1, 0, -1, 1, 0]


def test_the_rule_nearly_recovers_the_thesis_from_its_own_costs():
    before, after = published_winners("6.3"), published_winners("6.8")
    assert tuple(winner_counts(before["by_rule"])) == PRINTED_COUNTS["6.3"]
    assert winner_counts(after["by_rule"]) == [12, 7, 3]
    assert list(before.index[before["printed"] != before["by_rule"]]) == ["g02", "g08", "g18"]


def test_a_win_is_beyond_chance_only_if_the_runs_show_it():
    usual = list(range(100, 130))
    cells = {
        "clear": ([spent - 50 for spent in usual], usual),
        "lucky": (usual, [0, *usual[1:]]),
        "unsolved": ([0] * 30, [0] * 30),
        "hopeless": ([0] * 30, usual),
    }
    runs = table({(p, "ab"[k]): pair[k] for p, pair in cells.items() for k in (0, 1)})
    costs = cost_duel(runs, "a", "b")
    assert costs["winner"].tolist() == ["a", "a", "draw", "b"]
    assert costs["beyond_chance"].tolist() == [True, False, False, True]
    expected = evaluation_statistics(runs).query("algorithm == 'b'")["cost"].fillna(np.inf)
    assert costs["rival_cost"].tolist() == pytest.approx(expected.tolist())
    assert count_ranges(runs, "a", "b").loc["wins"].tolist() == [1, 2]


@pytest.mark.parametrize("runs", [1, 3])
def test_a_few_runs_decide_nothing_however_plain_the_difference(runs):
    few = table({(p, name): [k] * runs for p in range(22) for name, k in (("a", 1), ("b", 9))})
    contest = duel(few, "a", "b")
    assert contest.effect.above(0.5) == "undecided"
    assert "untested" in contest.tally()
    assert not cost_duel(few, "a", "b")["beyond_chance"].any()


def test_15_successes_in_75_are_not_shown_to_be_fewer_than_24():
    def rate(successes, runs):
        return percentage(pd.Series(np.arange(runs) < successes))

    assert rate(15, 75).minus(rate(24, 75)).below(0) == "undecided"
    assert rate(150, 750).minus(rate(240, 750)).below(0) == "holds"
    assert rate(150, 750).minus(rate(240, 750)).above(0) == "fails"


def test_equal_methods_seldom_get_a_verdict_and_unequal_ones_do():
    rng = np.random.default_rng(0)

    def verdict(shift):
        cells = {(p, "ab"[k]): rng.integers(1, 99, 8) + k * shift for p in "pq" for k in (0, 1)}
        return duel(table(cells), "a", "b").effect.above(0.5)

    assert sum(verdict(0) != "undecided" for _ in range(40)) <= 2
    assert verdict(80) == "holds"


def test_identical_pairs_of_runs_bound_a_gain_only_as_far_as_their_number_allows():
    def gain(runs):
        return paired_gain(table({("p", name): [5] * runs for name in "ab"}), "a", "b")

    assert gain(10).above(5) == "undecided"
    assert gain(200).above(5) == "fails"


def test_a_claim_with_parts_needs_them_all():
    assert all_of(["holds", "holds"]) == "holds"
    assert all_of(["holds", "undecided"]) == "undecided"
    assert all_of(["holds", "undecided", "fails"]) == "fails"
    assert f"{Estimate(-0.001, -0.25, 0.25):.2f}" == "0.00 (-0.25 to 0.25)"
