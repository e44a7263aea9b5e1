"""Linear programmes, with or without integers, solved by HiGHS through `scipy.optimize.milp`."""

import ctypes
import os
import tempfile
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, nullcontext, suppress
from typing import NamedTuple

import numpy as np
import scipy

from thesis_core.compiling import Matrix, Vector
from thesis_tools.auto.points import Sampler

Rows = tuple[Matrix, Vector, Vector]  # low <= matrix @ x <= high
MOST_VARIABLES = 2000  # learning a model takes a batch of this size squared
HUGE = 1e15  # a bound of this size stands for none
STRAY_LINE = b"HighsMipSolverData::"  # the HiGHS in SciPy 1.17 prints it whatever the options
_output_lock = threading.Lock()


class Solution(NamedTuple):
    x: Vector | None
    bound: float  # no point of the model costs less; inf if the model has no point
    is_optimal: bool


def solve(
    sampler: Sampler, cost: Vector, rows: Rows, box: Matrix, nodes: int, gap: float = 0.0
) -> Solution:
    """Minimise cost @ x in the box. Variables beyond the sampler's own are continuous.

    The limit is on nodes and not on seconds, so that a seed repeats.
    """
    matrix, low, high = rows
    integer = np.append(sampler.integer, np.zeros(cost.size - sampler.integer.size, dtype=bool))
    # HiGHS's tolerances are absolute, so each row is brought to a size near 1, and the cost above.
    units, cost_unit = _middle_size(matrix), _middle_size(cost[np.newaxis])[0] / 1024
    options = {"node_limit": nodes, "mip_rel_gap": gap}
    if (seconds := sampler.evaluator.seconds_left) < np.inf:
        options["time_limit"] = seconds
    scaled = scipy.optimize.LinearConstraint(matrix / units[:, None], low / units, high / units)
    limits = np.where(np.abs(box) >= HUGE, [[-np.inf], [np.inf]], box)
    # Presolve can call a wrong point optimal (SciPy's bug 24141), so a failure is tried without.
    for presolve in (True, False):
        with _without_stray_lines() if integer.any() else nullcontext():
            result = scipy.optimize.milp(
                cost / cost_unit,
                integrality=integer,
                bounds=scipy.optimize.Bounds(*limits),
                constraints=[scaled] if len(matrix) else [],
                options=options | {"presolve": presolve},
            )
        if result.x is not None and np.min(scaled.residual(result.x), initial=0.0) > -1e-3:
            break
    if result.x is None:  # status 2 also stands for a model that HiGHS refuses
        is_empty = result.status == 2 and "infeasible" in result.message
        return Solution(None, np.inf if is_empty else -np.inf, False)
    bound = result.mip_dual_bound if integer.any() else result.fun
    return Solution(result.x, -np.inf if bound is None else bound * cost_unit, result.status == 0)


def least_broken(sampler: Sampler, rows: Rows, nodes: int) -> Vector | None:
    """The point of the box at which the rows' violations have the least sum."""
    matrix, low, high = rows
    count, n = matrix.shape
    elastic = np.hstack((matrix, np.eye(count), -np.eye(count)))
    box = np.hstack(([sampler.lower, sampler.upper], np.tile([[0], [np.inf]], 2 * count)))
    cost = np.repeat([0.0, 1.0], [n, 2 * count])
    x = solve(sampler, cost, (elastic, low, high), box, nodes).x
    return None if x is None else x[:n]


def _middle_size(matrix: Matrix) -> Vector:
    """For each row, the power of two midway between its least and greatest entry."""
    sizes = np.abs(matrix)
    greatest = sizes.max(axis=1, initial=0.0)
    least = np.maximum(np.where(sizes > 0, sizes, np.inf).min(axis=1), 1e-12 * greatest)
    return np.where(greatest > 0, np.exp2(np.rint(np.log2(least * greatest) / 2)), 1.0)


@contextmanager
def _without_stray_lines() -> Iterator[None]:
    """Hold back what is written to standard output, and pass on all but HiGHS's debugging line."""
    flush = ctypes.CDLL("ucrtbase" if os.name == "nt" else None).fflush
    with _output_lock, ExitStack() as stack:
        with suppress(OSError):  # there may be no standard output, or no folder to write in
            held = stack.enter_context(tempfile.TemporaryFile())
            output = stack.enter_context(os.fdopen(os.dup(1), "wb"))

            @stack.callback
            def restore() -> None:
                flush(None)
                os.dup2(output.fileno(), 1)
                held.seek(0)
                output.writelines(line for line in held if not line.startswith(STRAY_LINE))

            os.dup2(held.fileno(), 1)
        yield
