"""What `auto` is compared with: SciPy and pycma, and problems made as rough as simulators.

The solvers are plain algorithms for `run_experiment`. Like `auto`, they pay once for each
distinct point, difference steps included, and are judged by the best point that they evaluated.
"""

import zlib
from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd
from scipy import optimize

from thesis_core.compiling import Matrix, Vector
from thesis_core.problems import Problem, get_problem
from thesis_tools.auto import blas
from thesis_tools.evaluation.counted_evaluator import CountedEvaluator
from thesis_tools.evaluation.trace import SUCCESS_MARGIN
from thesis_tools.reporting.comparisons import rank_sum_tests

SCIPYS_STEP = 2.0**-26  # the default of its SLSQP
MARGIN = 1e-9  # SLSQP converges from outside, and would otherwise seldom end feasible


def restarted_slsqp(evaluator: CountedEvaluator, rng: np.random.Generator) -> None:
    """SLSQP from one random point after another, in the unit box, with f scaled by its start.

    Integer variables get no slope, so they keep their random values.
    """
    width, outputs = evaluator.upper - evaluator.lower, _outputs(evaluator)

    @lru_cache(maxsize=2)
    def slopes(key: bytes) -> Matrix:
        u = np.frombuffer(key)
        steps = np.where(u + SCIPYS_STEP <= 1, SCIPYS_STEP, -SCIPYS_STEP)
        beside = _stacked(evaluator, evaluator.lower + (u + np.diag(steps)) * width)
        return np.ascontiguousarray((beside - at(u)).T / steps)

    def at(u: Vector) -> Vector:
        return outputs((evaluator.lower + u * width).tobytes())

    def descend(start: Vector) -> None:
        unit = max(abs(at(start)[0]), 1.0)
        constraints = {
            "type": "ineq",
            "fun": lambda u: -at(u)[1:] - MARGIN,
            "jac": lambda u: -slopes(u.tobytes())[1:],
        }
        optimize.minimize(
            lambda u: at(u)[0] / unit,
            start,
            jac=lambda u: slopes(u.tobytes())[0] / unit,
            method="SLSQP",
            bounds=optimize.Bounds(0, 1),
            constraints=[constraints] if at(start).size > 1 else [],
            options={"maxiter": 300, "ftol": 1e-12},
        )

    with np.errstate(all="ignore"), blas.one_thread():
        while True:
            start = rng.random(width.size)
            if at(start)[0] < np.inf:
                descend(start)


def scipy_de(evaluator: CountedEvaluator, rng: np.random.Generator) -> None:
    """`differential_evolution` with its default strategy and no polish, restarted if it stops."""
    outputs = _outputs(evaluator, remembered=30 * evaluator.lower.size)  # two generations
    constraints = []
    if outputs(rng.uniform(evaluator.lower, evaluator.upper).tobytes()).size > 1:
        constraints = [optimize.NonlinearConstraint(lambda x: outputs(x.tobytes())[1:], -np.inf, 0)]
    with np.errstate(all="ignore"):
        while True:
            optimize.differential_evolution(
                lambda x: outputs(x.tobytes())[0],
                optimize.Bounds(evaluator.lower, evaluator.upper),
                constraints=constraints,
                maxiter=1_000_000,
                tol=1e-10,
                polish=False,
                rng=rng,
            )


def batched_scipy_de(evaluator: CountedEvaluator, rng: np.random.Generator) -> None:
    """`scipy_de` with `vectorized=True`, which updates once a generation and is far quicker."""
    latest: dict[bytes, float] = {}

    def constraints(columns: Matrix) -> Matrix:
        points = np.atleast_2d(columns.T)
        rows = _stacked(evaluator, points)
        latest.clear()
        latest.update(zip(map(np.ndarray.tobytes, points), rows[:, 0], strict=True))
        return rows[:, 1:].T if columns.ndim > 1 else rows[0, 1:]

    def objective(columns: Matrix) -> Vector:  # asked for at the feasible ones of those points
        return np.array([latest[x.tobytes()] for x in np.atleast_2d(columns.T)])

    with np.errstate(all="ignore"):
        while True:
            optimize.differential_evolution(
                objective,
                optimize.Bounds(evaluator.lower, evaluator.upper),
                constraints=optimize.NonlinearConstraint(constraints, -np.inf, 0),
                maxiter=1_000_000,
                tol=1e-10,
                polish=False,
                rng=rng,
                updating="deferred",
                vectorized=True,
            )


def constrained_cma(evaluator: CountedEvaluator, rng: np.random.Generator) -> None:
    """pycma's CMA-ES on its augmented Lagrangian, restarted with twice the population (IPOP)."""
    import cma

    width, size = evaluator.upper - evaluator.lower, 4 + int(3 * np.log(evaluator.lower.size))
    options = {
        "bounds": [0, 1],
        "verbose": -9,
        "seed": np.nan,  # leaves NumPy's global generator alone
        "randn": lambda *shape: rng.standard_normal(shape),
    }
    rows: dict[bytes, Vector] = {}
    with np.errstate(all="ignore"), blas.one_thread():
        while True:
            search = cma.CMAEvolutionStrategy(
                rng.random(width.size), 0.25, options | {"popsize": size}
            )
            lagrangian = cma.ConstrainedFitnessAL(
                lambda u: rows[u.tobytes()][0],
                lambda u: rows[u.tobytes()][1:].tolist(),
                logging=0,
                archives=(),
            )
            while not search.stop():
                points = search.ask()
                outputs = _stacked(evaluator, evaluator.lower + np.array(points) * width)
                rows.clear()
                rows.update(zip((u.tobytes() for u in points), outputs, strict=True))
                search.tell(points, [lagrangian(u) for u in points])
                lagrangian.update(search)
            size *= 2


RUGGED_SOLVERS: dict[str, Any] = {
    "auto": "auto",
    "EDPR": "edpr",
    "ISRES": "isres",
    "SciPy's DE": batched_scipy_de,
    "pycma": constrained_cma,
}


def _outputs(evaluator: CountedEvaluator, remembered: int = 4) -> Callable[[bytes], Vector]:
    """SciPy asks for f and the constraints apart; this makes them one evaluation."""
    return lru_cache(remembered)(lambda key: _stacked(evaluator, np.frombuffer(key)[None])[0])


def _stacked(evaluator: CountedEvaluator, points: Matrix) -> Matrix:
    """A row a point: f, then all that must be at most 0. Each equality is a band's two sides."""
    f, _, g, h = evaluator.batch(points)
    rows = np.column_stack((f, g, h - evaluator.tolerance, -h - evaluator.tolerance))
    rows[f == np.inf] = np.inf
    return rows


def rounded(name: str) -> Problem:
    """A built-in problem with f rounded to 5 decimals, and its constraints to 6."""

    def spoil(x: Vector, f: float, g: Vector, h: Vector) -> Any:
        return round(f, 5), g.round(6), h.round(6)

    return _spoilt(name, "rounded", spoil)


def failing(name: str) -> Problem:
    """A built-in problem that returns NaN at one point in ten, and always at the same points."""

    def spoil(x: Vector, f: float, g: Vector, h: Vector) -> Any:
        return (f, g, h) if zlib.crc32(x.tobytes()) % 10 else (np.nan, g * np.nan, h * np.nan)

    return _spoilt(name, "failing", spoil)


def _spoilt(name: str, label: str, spoil: Callable[..., Any]) -> Problem:
    problem = get_problem(name)
    return Problem(
        lambda x: spoil(x, *problem.call(x)),
        problem.bounds,
        integrality=problem.integrality,
        name=f"{name} {label}",
        best_f=problem.best_f,
    )


def expected_evaluations(runs: pd.DataFrame) -> pd.DataFrame:
    """Evaluations up to the first success, failed runs included, over the number of successes.

    A row a problem and a column an algorithm; inf where no run succeeded.
    """
    spent = runs.assign(spent=runs["first_success"].fillna(runs["evaluations"]))
    cells = spent.groupby(["problem", "algorithm"], sort=False)
    return (cells["spent"].sum() / cells["first_success"].count()).unstack(sort=False)


def rugged_scores(runs: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """Successes and median errors, a row a problem; and a row a peer, on how many `auto` wins.

    The tests are on the final points, among which all successes tie.
    """
    error = (runs["f"] - runs["best_f"]).where(runs["violation"] == 0, np.inf)
    errors = runs.assign(error=error.where(error > SUCCESS_MARGIN, 0.0))
    cells = errors.groupby(["problem", "algorithm"], sort=False)
    tests = pd.DataFrame(columns=["algorithm", "verdict"])
    if set(runs["algorithm"]) > {"auto"}:
        tests = rank_sum_tests(runs, "auto", margin=SUCCESS_MARGIN)
    counts = {"auto better": "worse", "auto worse": "better", "not shown": "no difference"}
    verdicts = pd.DataFrame({label: tests["verdict"] == word for label, word in counts.items()})
    return (
        cells["first_success"].count().unstack(sort=False),
        cells["error"].median().unstack(sort=False),
        verdicts.groupby(tests["algorithm"], sort=False).sum(),
    )
