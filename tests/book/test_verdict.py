"""The verdict's tests: their exact values, their fairness and their teeth."""

from math import comb

import numpy as np
import pandas as pd
import pytest
from quotes import ROOT

from thesis_book.experiments.thesis_runs import thesis_runs
from thesis_book.results import summary_tests as tests
from thesis_book.results.published import all_published_results
from thesis_book.results.summary_tests import Printed, Summary
from thesis_book.results.verdict import AT_CAP, as_published, verdict
from thesis_book.results.verdict_plot import plot_verdict, plot_verdicts

QUICK = ["g04", "g06", "g24"]


def summary_of(values):
    figures = values.min(), values.max(), values.mean(), abs(values - values.mean()).mean()
    return Summary(len(values), *(Printed.read(f"{figure:.6f}") for figure in figures))


def runs_of(problem, f, evaluations=180_000, algorithm="edpr"):
    cell = {"problem": problem, "algorithm": algorithm, "setting": "default", "best_f": min(f)}
    outcome = {"f": f, "final_f": f, "violation": 0.0, "final_violation": 0.0}
    return pd.DataFrame(cell | outcome | {"evaluations": evaluations})


def rows_of(found, table, algorithm="edpr"):
    rows = found.query("table == @table and algorithm == @algorithm and setting == 'default'")
    return rows.set_index("statistic")


@pytest.fixture(scope="module")
def pretended():
    return as_published(thesis_runs(QUICK, 100, seed=2))


def test_printed_digits():
    assert Printed.read("-0.095826") == pytest.approx((-0.0958265, -0.0958255), abs=1e-12)
    assert Printed.read("4.33E-2", may_be_cut=True) == pytest.approx((0.04325, 0.0434))
    assert Printed.read("-1.000", may_be_cut=True) == pytest.approx((-1.001, -0.9995))


def test_the_rank_test_is_exact():
    # The ten best of 200 runs are all ours.
    chance = comb(100, 10) / comb(200, 10)
    ours = np.arange(100.0)
    assert tests.rank_test(ours, Printed(9.5, 9.5), 1, 100) == pytest.approx(2 * chance)
    assert tests.rank_test(ours, Printed(89.5, 89.5), 100, 100) == pytest.approx(2 * chance)
    assert tests.rank_test(np.ones(100), Printed.read("1.0"), 50.5, 100) == 1


@pytest.mark.parametrize(
    "draw",
    [
        lambda rng, n: rng.normal(size=n),
        lambda rng, n: rng.lognormal(0, 2, n),
        lambda rng, n: 1000.0 * (rng.random(n) < 0.02),
        lambda rng, n: 1.0 * (rng.random(n) < 0.5),
    ],
    ids=["normal", "skewed", "strays", "two optima"],
)
@pytest.mark.parametrize("runs", [15, 100])
def test_false_alarms_are_rare_whatever_the_shape(draw, runs):
    rng = np.random.default_rng(1)
    pairs = [(draw(rng, runs), summary_of(draw(rng, 100))) for _ in range(300)]
    for test in tests.mean_test, tests.dispersion_test:
        assert sum(test(*pair) < 0.001 for pair in pairs) <= 2


def test_a_shift_and_a_wider_spread_are_caught():
    ours, theirs = np.random.default_rng(1).normal(size=(2, 100))
    assert tests.mean_test(ours + 1, summary_of(theirs)) < 0.001
    assert tests.dispersion_test(3 * ours, summary_of(theirs)) < 0.001


def test_our_own_tables_from_another_seed_agree(pretended):
    found = verdict(thesis_runs(QUICK, 100, seed=1), pretended)
    assert "differs" not in set(found["verdict"])
    # One of those runs ends infeasible, and so Tables 6.2 and 6.7 have a worst that is untestable.
    assert (found["verdict"] == "untestable").sum() <= 2


@pytest.mark.parametrize(
    "reading", [{"bound_rule": "reflect"}, {"f_tolerance": 1e-9, "x_tolerance": 1e-9}]
)
def test_a_wrong_reading_is_caught(pretended, reading):
    found = verdict(thesis_runs(QUICK, 100, seed=1, reading=reading), pretended)
    assert (found["verdict"] == "differs").sum() >= 15


def test_one_stray_run_of_the_thesis_is_allowed_for():
    # HEDSPR's published mean on g10 is 7051.27, although its worst is the optimum.
    found = verdict(runs_of("g10", [7049.248021] * 100, algorithm="hedspr"))
    mean = rows_of(found, "6.2", "hedspr").loc["mean"]
    assert (mean["published"], mean["verdict"]) == (7051.265214, "agrees")


def test_agreement_at_the_cap_is_cheap_and_ties_do_not_hide_an_early_stop():
    f = [7049.248021] * 100
    median = rows_of(verdict(runs_of("g10", f)), "6.3").loc["median"]
    assert (median["verdict"], median["cheap"], median["reason"]) == ("agrees", True, AT_CAP)
    early = runs_of("g10", f, [150_000] * 60 + [180_000] * 40)
    assert rows_of(verdict(early), "6.3").loc["median", "verdict"] == "differs"


def test_every_entry_has_a_row_and_few_runs_give_no_verdict():
    problems = ["g02", "g07", "g12"]
    found = verdict(thesis_runs(problems, 1, seed=1, max_evaluations=200))
    assert len(found) == all_published_results()["problem"].isin(problems).sum()
    assert set(found["verdict"]) == {"untestable"}
    assert found["reason"].str.len().min() > 0
    assert len(plot_verdict(found).axes) == 2


def test_table_6_4_has_the_opposite_sign_on_g12():
    found = verdict(runs_of("g12", [-1.0] * 30, algorithm="isres"))
    rows = rows_of(found, "6.4", "isres")
    assert (rows.loc["best", "published"], set(rows["verdict"])) == (1, {"agrees"})


def test_the_pictures_show_each_difference_and_can_be_read_on_a_phone():
    found = pd.read_csv(ROOT / "figures" / "ch06" / "verdict.csv", dtype={"table": str})
    on_g08 = found.query("problem == 'g08'")
    alone, pair = plot_verdict(on_g08), plot_verdicts({"one": on_g08, "two": on_g08})
    for axes in alone.axes[0], *pair.axes:
        # Both algorithms' best, median, worst and mean objective, in the first four columns.
        crosses = {tuple(point) for point in axes.lines[0].get_xydata() - 0.5}
        assert crosses == {(column, row) for column in range(4) for row in range(2)}
    for figure, least_pixels in (alone, 11), (pair, 8):
        points = min(label.get_fontsize() for label in figure.axes[0].get_yticklabels())
        assert points / 72 * 360 / figure.get_figwidth() >= least_pixels
