"""The statistics of section 6.2, from a table of runs.

The thesis's tables do not all follow its own definitions. Where they part, the plain names
(`median`, `dispersion`) follow the tables, and `true_median` and `standard_deviation` follow
eq. 6.5 and 6.8. Like the thesis, they judge a run by the best of its final population.
"""

from collections.abc import Callable

import numpy as np
import pandas as pd

from thesis_tools.evaluation.trace import SUCCESS_MARGIN


def optimum(runs: pd.DataFrame) -> pd.Series:
    """Each run's f*: the known optimum, or else the best feasible value in the whole table."""
    found = runs["f"].where(runs["violation"] == 0).groupby(runs["problem"]).transform("min")
    return runs["best_f"].fillna(found)


def judged(runs: pd.DataFrame) -> pd.DataFrame:
    """The runs, with whether each ended `feasible` (eq. 6.9) and `successful` (eq. 6.10)."""
    feasible = runs["final_violation"] == 0
    close = runs["final_f"] <= optimum(runs) + SUCCESS_MARGIN
    return runs.assign(feasible=feasible, successful=feasible & close)


def in_order(runs: pd.DataFrame) -> pd.DataFrame:
    """Best first: by final violation, then by final objective."""
    return runs.sort_values(["final_violation", "final_f"], kind="stable")


def median_run(runs: pd.DataFrame) -> pd.Series:
    """The run in the middle of that order; of two, the better."""
    return in_order(runs).iloc[(len(runs) - 1) // 2]


def solution_statistics(runs: pd.DataFrame) -> pd.DataFrame:
    """The columns of Tables 6.2 and 6.7, a row for each problem and algorithm."""

    def describe(cell: pd.DataFrame) -> dict[str, float]:
        f = in_order(cell)["final_f"]
        return {
            "best": f.iloc[0],
            "median": cell["final_f"][cell["successful"]].median(),
            "worst": f.iloc[-1],
            "violation": median_run(cell)["final_violation"],
            "mean": f.mean(),
            "dispersion": (f - f.mean()).abs().mean(),
            "true_median": f.median(),
            "standard_deviation": f.std(ddof=0),
        }

    return _by_cell(runs, describe)


def evaluation_statistics(runs: pd.DataFrame) -> pd.DataFrame:
    """The columns of Tables 6.3 and 6.8: evaluations until a successful run stops, and rates."""

    def describe(cell: pd.DataFrame) -> dict[str, float]:
        spent = cell["evaluations"][cell["successful"]].astype(float)
        return {
            "best": spent.min(),
            "median": spent.median(),
            "worst": spent.max(),
            "mean": spent.mean(),
            "dispersion": (spent - spent.mean()).abs().mean(),
            "feasibility_rate": 100 * cell["feasible"].sum() / len(cell),
            "success_rate": 100 * len(spent) / len(cell),
            "cost": spent.mean() * len(cell) / max(len(spent), 1),  # eq. 6.11
            "standard_deviation": spent.std(ddof=0),
        }

    return _by_cell(runs, describe)


def first_success_statistics(runs: pd.DataFrame) -> pd.DataFrame:
    """The share of runs that ever succeed, and their median evaluations until they first do.

    Unlike the thesis's counts, these do not depend on an algorithm's rule for stopping.
    """

    def describe(cell: pd.DataFrame) -> dict[str, float]:
        times = cell["first_success"].dropna()
        return {
            "first_success_rate": 100 * len(times) / len(cell),
            "first_success_median": times.median(),
        }

    return _by_cell(runs, describe)


def cell_keys(runs: pd.DataFrame) -> list[str]:
    """The columns that tell one group of runs from another."""
    return [key for key in ("problem", "algorithm", "setting") if key in runs]


def _by_cell(
    runs: pd.DataFrame, describe: Callable[[pd.DataFrame], dict[str, float]]
) -> pd.DataFrame:
    keys = cell_keys(runs)
    cells = judged(runs.reset_index(drop=True)).groupby(keys, sort=False)
    with np.errstate(invalid="ignore"):  # a run with no defined point has f = inf
        return pd.DataFrame(
            dict(zip(keys, key, strict=True)) | describe(cell) for key, cell in cells
        )
