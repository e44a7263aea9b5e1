"""Do time and memory grow no faster than the work? python -m benchmarks.scaling"""

import tempfile
import tracemalloc
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd
from scipy.optimize import differential_evolution

from benchmarks.timing import in_turns, report
from thesis_tools import minimize, run_experiment

NO_STOP = {"f_tolerance": 0, "x_tolerance": 0}


def ridges(x: Any) -> float:
    return float(abs(x * x - 1).sum() + (1e6 * x[0]) % 1)


def solve(method: str, variables: int, budget: int, logged: bool = False) -> None:
    with tempfile.TemporaryDirectory() as folder:
        result = minimize(
            ridges,
            [(-5, 5)] * variables,
            method=method,
            seed=1,
            max_evaluations=budget,
            options=NO_STOP if method == "edpr" else None,
            log=Path(folder) / "calls.csv" if logged else None,
        )
    if result.nfev != budget:
        raise RuntimeError(f"{method} stopped early, so the two sizes are not comparable.")


def scipy_solve(variables: int, budget: int) -> None:
    generations = budget // (5 * variables)
    bounds = [(-5, 5)] * variables
    differential_evolution(
        ridges, bounds, popsize=5, maxiter=generations, tol=0, polish=False, rng=1
    )


def study(runs: int, stored: bool) -> None:
    with tempfile.TemporaryDirectory() as folder:
        store = Path(folder) / "runs.csv" if stored else None
        run_experiment(["g04", "g06"], "edpr", runs, store=store, progress=False)


CASES: dict[str, Callable[[int], None]] = {
    "runs": lambda k: study(50 * k, stored=False),
    "runs, with a store": lambda k: study(50 * k, stored=True),
    "budget, edpr": lambda k: solve("edpr", 30, 3000 * k),
    "budget, edpr with a log": lambda k: solve("edpr", 30, 3000 * k, logged=True),
    "budget, auto": lambda k: solve("auto", 30, 3000 * k),
    "budget, SciPy": lambda k: scipy_solve(30, 3000 * k),
    "variables, edpr": lambda k: solve("edpr", 100 * k, 5000),
    "variables, auto": lambda k: solve("auto", 10 * k, 5000),
    "variables, SciPy": lambda k: scipy_solve(10 * k, 5000),
}


def once(case: Callable[[int], None], size: int) -> int:
    case(size)
    return 1


def peak_bytes(case: Callable[[int], None], size: int) -> int:
    """Numba allocates through Python, so tracemalloc sees compiled code too."""
    tracemalloc.start()
    case(size)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


if __name__ == "__main__":
    rows = {}
    for name, case in CASES.items():
        seconds = in_turns({str(size): partial(once, case, size) for size in (1, 10)}, rounds=7)
        rows[name] = {
            "time": seconds["10"] / seconds["1"],
            "memory": peak_bytes(case, 10) / peak_bytes(case, 1),
        }
    report("Growth at ten times the size (target: at most 10)", pd.DataFrame(rows).T.round(1))
