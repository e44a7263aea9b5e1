"""The thesis's statistics, and how tables and plots are written."""

import io

import numpy as np
import pandas as pd
import pytest

from thesis_book.results.published import published_results
from thesis_book.results.replication import agreement, beside_published
from thesis_core import Problem
from thesis_tools import run_experiment
from thesis_tools.reporting.plots import plot_convergence
from thesis_tools.reporting.statistics import evaluation_statistics, solution_statistics
from thesis_tools.reporting.tables import write_table


def table_of(f, violation=0.0, evaluations=100, best_f=1.0, problem="g13", algorithm="hedspr"):
    cell = {"problem": problem, "algorithm": algorithm, "setting": "default", "best_f": best_f}
    final = {"final_f": f, "final_violation": violation, "evaluations": evaluations}
    return pd.DataFrame(cell | final | {"f": f, "violation": violation})


def test_conventions_by_hand():
    runs = table_of([1, 1.00005, 5, 9, -3], [0, 0, 0, 0, 2], [100, 300, 7, 7, 7])
    solution, cost = solution_statistics(runs).iloc[0], evaluation_statistics(runs).iloc[0]
    assert (solution["best"], solution["worst"], solution["violation"]) == (1, -3, 0)
    assert solution["median"] == pytest.approx(1.000025)
    assert solution["true_median"] == 1.00005
    assert solution["mean"] == pytest.approx(2.60001)
    assert list(cost.iloc[3:]) == [100, 200, 300, 200, 100, 80, 40, 500, 100]


def test_the_printed_deviation_is_the_mean_absolute_one():
    ours = solution_statistics(table_of([0.053942] * 52 + [0.438803] * 48, best_f=0.053942))
    table = beside_published("6.2", ours).query("algorithm == 'hedspr'").set_index("statistic")
    assert table.loc["dispersion", "printed"] == f"{table.loc['dispersion', 'reproduced']:.6f}"
    assert table.loc["standard_deviation", "reproduced"] == pytest.approx(0.19228, abs=1e-5)
    assert np.isnan(table.loc["standard_deviation", "published"])


@pytest.mark.parametrize(
    ("successes", "evaluations", "agrees"), [(60, 158_000, True), (80, 160_000, False)]
)
def test_agreement_with_52_successes_at_144_516(successes, evaluations, agrees):
    (cell,) = agreement(
        table_of([1] * successes + [2] * (100 - successes), evaluations=evaluations)
    ).itertuples()
    assert cell.rate_agrees == cell.median_agrees == agrees


def test_table_6_8_has_59_cells_and_56_medians():
    counts = published_results("6.8").groupby("statistic")["published"].count()
    assert (counts["success_rate"], counts["median"]) == (59, 56)


def test_users_names_stay_text_without_a_known_optimum(tmp_path):
    name, label = r"=1+1 $\frac$ & 50%", "_mine [x]"
    problems = [
        Problem(lambda x: (x @ x, [1 - x[0]], []), [(-2, 2)] * 2, name=name),
        Problem(lambda x: (np.nan, [], []), [(0, 1)], name="undefined"),
    ]
    runs = run_experiment(problems, {label: "edpr"}, runs=3, max_evaluations=4000)
    assert list(evaluation_statistics(runs)["success_rate"]) == [100, 0]

    write_table(solution_statistics(runs), tmp_path / "table", "A & B")
    assert pd.read_csv(tmp_path / "table.csv")["problem"][0] == f"'{name}"
    latex = (tmp_path / "table.tex").read_text()
    assert r"=1+1 \$\textbackslash{}frac\$ \& 50\% & \_mine {[}x] & 1" in latex
    assert r"\caption{A \& B}" in latex

    for problem in problems:
        figure = plot_convergence(runs, problem.name)
        figure.savefig(io.BytesIO())
        assert figure.legends[0].get_texts()[0].get_text().endswith(label)


def test_the_bold_curve_is_the_median_run():
    runs = run_experiment("g06", "edpr", runs=5, max_evaluations=3000)
    (curve,) = plot_convergence(runs, "g06").axes[0].lines
    middle = runs.sort_values(["final_violation", "final_f"]).iloc[2]
    assert curve.get_xydata()[-1] == pytest.approx([3000, np.log10(middle.f - middle.best_f)])
