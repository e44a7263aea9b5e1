"""A guess and a few dozen calls: how much of the way to the optimum does a solver go?

Each job is a bowl whose least value is 0, in a box with unequal sides. The solver sees the bowl
plus a constant and a flaw, and is judged by the bowl alone at the point that it returns.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import optimize
from scipy.stats import special_ortho_group

from thesis_core.compiling import Matrix, Vector
from thesis_tools.running.minimize import minimize

SHAPES = ("steep walls", "flat walls", "unequal axes", "curved valley")
FLAWS = ("none", "ripple", "noise")
RIPPLE, NOISE = 0.01, 0.005  # as shares of the guess's height above the optimum

Function = Callable[[Vector], float]


class Job(NamedTuple):
    function: Function  # what the solver calls
    gap_left: Function  # 1 at the guess, and 0 at the optimum
    bounds: Matrix
    x0: Vector


def job(shape: str, flaw: str, size: int, seed: int) -> Job:
    """The same seed gives the same bowl and guess, whatever the flaw."""
    rng = np.random.default_rng([seed, size])
    lower, width = rng.uniform(-3, 3, size), 10 ** rng.uniform(-0.5, 0.5, size)
    best_x, x0 = lower + width * rng.uniform(0.15, 0.85, (2, size))
    axes = special_ortho_group.rvs(size, random_state=rng) * np.logspace(0, 0.6, size)
    waves = 2000 * rng.standard_normal((4, size)) / width

    def height(x: Vector) -> float:
        return _height(shape, (x - best_x) / width, axes)

    def gap_left(x: Vector) -> float:
        return height(x) / height(x0)

    def function(x: Vector) -> float:
        ripple = RIPPLE * np.sin(waves @ x).mean() if flaw == "ripple" else 0.0
        noise = NOISE * rng.standard_normal() if flaw == "noise" else 0.0
        return 5 + gap_left(x) + ripple + noise

    return Job(function, gap_left, np.column_stack((lower, lower + width)), x0)


def _height(shape: str, u: Vector, axes: Matrix) -> float:
    match shape:
        case "steep walls":
            return np.sum(np.cosh(u @ axes) - 1)
        case "flat walls":
            return np.sqrt(1 + 2 * np.sum((u @ axes) ** 2)) - 1
        case "unequal axes":
            return float(np.logspace(0, 2, u.size) @ (np.expm1(2 * u) - 2 * u))
        case "curved valley":
            return float(u @ u + 8 * np.sum((u[1:] - 1.5 * u[:-1] ** 2) ** 2))
    raise ValueError(f"shape must be one of {SHAPES}, not {shape!r}.")


def by_auto(job: Job, calls: int, seed: int) -> Vector:
    return minimize(job.function, job.bounds, x0=job.x0, max_evaluations=calls, seed=seed).x


def by_cobyqa(job: Job, calls: int, seed: int) -> Vector:
    """SciPy's, told to scale the variables by the box."""
    options = {"maxfev": calls, "scale": True}
    return optimize.minimize(
        job.function, job.x0, bounds=job.bounds, method="COBYQA", options=options
    ).x


def by_nelder_mead(job: Job, calls: int, seed: int) -> Vector:
    """SciPy's, from a simplex whose edges are a quarter of the box's, towards the roomier side."""
    lower, upper = job.bounds.T
    edges = np.where(job.x0 < (lower + upper) / 2, 0.25, -0.25) * (upper - lower)
    options = {"maxfev": calls, "initial_simplex": np.vstack((job.x0, job.x0 + np.diag(edges)))}
    return optimize.minimize(
        job.function, job.x0, bounds=job.bounds, method="Nelder-Mead", options=options
    ).x


def by_pycma(job: Job, calls: int, seed: int) -> Vector:
    """CMA-ES with a first step of a fifth of the box. It returns the best point that it called."""
    import cma

    (lower, upper), rng = job.bounds.T, np.random.default_rng(seed)
    options = {"bounds": [0, 1], "verbose": -9, "seed": np.nan}
    options["randn"] = lambda *shape: rng.standard_normal(shape)
    search = cma.CMAEvolutionStrategy((job.x0 - lower) / (upper - lower), 0.2, options)
    points, values = [job.x0], [job.function(job.x0)]
    while len(points) < calls:
        shares = search.ask()
        points += [lower + (upper - lower) * share for share in shares]
        values += map(job.function, points[-len(shares) :])
        search.tell(shares, values[-len(shares) :])
    return points[np.argmin(values[:calls])]


SOLVERS = {"auto": by_auto, "COBYQA": by_cobyqa, "Nelder-Mead": by_nelder_mead, "pycma": by_pycma}
