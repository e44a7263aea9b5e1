"""Time per evaluation beside other solvers, chapter 6 on one core and two, and start-up.

Run from the top of the clone: python -m benchmarks.speed [evaluation] [python] [cores] [start]
"""

import os
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import pygmo
from pymoo.algorithms.soo.nonconvex.de import DE
from pymoo.optimize import minimize as pymoo_minimize
from pymoo.problems import get_problem as pymoo_problem
from scipy.optimize import NonlinearConstraint, differential_evolution
from scipy.stats import gmean

from benchmarks.timing import in_turns, report
from thesis_book.experiments.thesis_runs import thesis_runs
from thesis_core import Problem, get_problem
from thesis_core.compiling import part
from thesis_core.evaluation.pointers import address_of, call_native
from thesis_core.problems import THESIS_PROBLEMS
from thesis_tools import minimize

PROBLEMS = ("g01", "g07", "g10", "g13", "g19")
POPULATION = 60


def ours(problem: Problem) -> int:
    """EDPR as a user calls it, with its default settings, set-up and result included."""
    return sum(minimize(problem, method="edpr", seed=seed).nfev for seed in range(3))


def pygmo_de(problem: Problem) -> int:
    constrained = pygmo.problem(pygmo.cec2006(int(problem.name[1:])))
    constrained.c_tol = problem.tolerance
    population = pygmo.population(pygmo.unconstrain(constrained, "kuri"), POPULATION, seed=1)
    rand_1_bin = pygmo.de(gen=1000, F=0.6, CR=0.99, variant=7, ftol=0, xtol=0, seed=1)
    return pygmo.algorithm(rand_1_bin).evolve(population).problem.get_fevals()


def pymoo_de(problem: Problem) -> int:
    algorithm = DE(POPULATION, variant="DE/rand/1/bin", CR=0.99, F=0.6)
    result = pymoo_minimize(pymoo_problem(f"g{int(problem.name[1:])}"), algorithm, ("n_gen", 30))
    return result.algorithm.evaluator.n_eval


def in_scipys_form(problem: Any) -> dict[str, Any]:
    """The problem's formula, uncompiled, as an objective and a constraint."""
    formula = problem.function.__wrapped__
    _, g, h = problem.evaluate(problem.lower)
    lower = [-np.inf] * len(g) + [-problem.tolerance] * len(h)
    upper = [0] * len(g) + [problem.tolerance] * len(h)
    return {
        "func": lambda x: formula(tuple(x.tolist()))[0],
        "bounds": problem.bounds,
        "constraints": NonlinearConstraint(
            lambda x: sum(formula(tuple(x.tolist()))[1:], ()), lower, upper
        ),
    }


def scipy_de(problem: Problem, generations: int = 50) -> int:
    """Counts points, since SciPy's nfev leaves out the infeasible ones."""
    rng = np.random.default_rng(1)
    start = rng.uniform(problem.lower, problem.upper, (POPULATION, problem.dimension))
    settings = {"strategy": "rand1bin", "mutation": (0.3, 0.9), "recombination": 0.99, "tol": 0}
    result = differential_evolution(
        **in_scipys_form(problem), **settings, init=start, maxiter=generations, polish=False, rng=1
    )
    return POPULATION * (result.nit + 1)


def bare_python(problem: Problem) -> int:
    form, points = in_scipys_form(problem), np.linspace(problem.lower, problem.upper, 3000)
    for x in points:
        form["func"](x)
        form["constraints"].fun(x)
    return len(points)


def ours_in_python(problem: Problem) -> int:
    form = in_scipys_form(problem)
    return minimize(form.pop("func"), **form, method="edpr", seed=1, max_evaluations=3060).nfev


@part
def _call_repeatedly(address: int, points: Any, constraints: Any, rounds: int) -> int:
    for _ in range(rounds):
        for i in range(len(points)):
            call_native(address, points[i], constraints)
    return rounds * len(points)


def bare_function(problem: Problem) -> int:
    rng = np.random.default_rng(1)
    points = rng.uniform(problem.lower, problem.upper, (POPULATION, problem.dimension))
    return _call_repeatedly(address_of(problem.native()), points, np.empty(100), 10_000)


def compare(title: str, solvers: dict[str, Callable[[Problem], int]]) -> None:
    rows = {}
    for problem in map(get_problem, PROBLEMS):
        rows[problem.name] = in_turns({k: partial(solve, problem) for k, solve in solvers.items()})
    table = 1e9 * pd.DataFrame(rows)
    table["geometric mean"] = gmean(table, axis=1)
    table["times EDPR's"] = table["geometric mean"] / table["geometric mean"].iloc[0]
    report(title, table.round(1))


def evaluation() -> None:
    solvers = {"EDPR": ours, "pygmo": pygmo_de, "SciPy": scipy_de, "pymoo": pymoo_de}
    compare("Nanoseconds per evaluation (target: pygmo at least 6 times EDPR's)",
            {**solvers, "the bare function": bare_function})  # fmt: skip


def python() -> None:
    title = "The same plain Python functions (target: SciPy at least 5 times EDPR's)"
    compare(title, {"EDPR": ours_in_python, "SciPy": scipy_de, "the bare functions": bare_python})


def cores() -> None:
    thesis_runs(THESIS_PROBLEMS, 1, seed=1)
    rows = {}
    for workers in (2, 1):
        started = time.perf_counter()
        evaluations = thesis_runs(THESIS_PROBLEMS, 100, seed=1, workers=workers)[
            "evaluations"
        ].sum()
        seconds = time.perf_counter() - started
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
        rows[workers] = {"seconds": seconds, "million evaluations": evaluations / 1e6, "MB": peak}
    table = pd.DataFrame(rows).T.rename_axis("workers")
    table["speed-up"] = table["seconds"][1] / table["seconds"]
    report("Chapter 6's 59 cells (targets on two cores: 60 s, 1 GB, 1.8 times)", table.round(2))


def start() -> None:
    def launch(code: str, cold: bool = False) -> int:
        with tempfile.TemporaryDirectory() as empty:
            environment = os.environ | ({"NUMBA_CACHE_DIR": empty} if cold else {})
            subprocess.run([sys.executable, "-c", code], env=environment, check=True)
        return 1

    cases = {
        "import scipy.optimize": partial(launch, "import scipy.optimize"),
        "import thesis_core": partial(launch, "import thesis_core"),
    }
    for method in ("edpr", "hedspr", "auto"):
        solve = f"from thesis_tools import minimize; minimize('g06', method='{method}', seed=1)"
        cases[f"{method}, warm cache"] = partial(launch, solve)
        cases[f"{method}, cold cache"] = partial(launch, solve, cold=True)
    table = pd.DataFrame({"seconds": in_turns(cases, rounds=2)})
    report("A new process (targets: import 1.5 s, warm 3 s, cold 20 s)", table.round(2))


if __name__ == "__main__":
    sections = {section.__name__: section for section in (evaluation, python, cores, start)}
    for name in sys.argv[1:] or sections:
        sections[name]()
