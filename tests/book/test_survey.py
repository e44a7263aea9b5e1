"""The sentences and tables that chapters 3 and 4 make from a table of runs."""

import pandas as pd

from thesis_book.experiments import survey


def race_of(starts, runs):
    """Runs that all succeed. Each cell's evaluations count up from the start that it is given."""
    rows = [
        {"problem": problem, "algorithm": method, "run": run, "first_success": start + 2 * run}
        for (problem, method), start in starts.items()
        for run in range(runs)
    ]
    return pd.DataFrame(rows).assign(f=0.0, violation=0.0, best_f=0.0)


STARTS = {
    ("won", "A"): 100,
    ("won", "B"): 900,
    ("lost", "A"): 900,
    ("lost", "B"): 100,
    ("close", "A"): 100,
    ("close", "B"): 101,
}


def test_wins_and_losses_are_named_from_the_first_methods_side():
    runs = race_of(STARTS, 10)
    assert survey.compared(runs, "A", "B") == "Against B, A is better on won, and worse on lost."
    table = survey.wins_and_losses(runs, [("B", "A")])
    assert table.to_numpy().tolist() == [["B", "A", "lost", "won"]]


def test_too_few_runs_are_not_reported_as_no_difference():
    runs = race_of(STARTS, 3)
    assert "too few" in survey.compared(runs, "A", "B")
    assert survey.wins_and_losses(runs, [("A", "B")])["better on"].item() == "too few runs"
    close = race_of(STARTS, 10).query("problem == 'close'")
    assert "no difference" in survey.compared(close, "A", "B")


def test_the_sample_size_is_that_of_the_smallest_cell():
    assert survey.sample_size(race_of(STARTS, 10).iloc[1:]) == "9 runs"


def test_the_problems_with_equalities_are_those_of_table_a_1():
    assert list(filter(survey.has_equality, survey.PROBLEMS)) == ["g03", "g05", "g11", "g13"]
