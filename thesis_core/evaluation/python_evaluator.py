"""The evaluator as an algorithm written in plain Python sees it."""

from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from thesis_core import checks
from thesis_core.compiling import Matrix, Vector, entry_point, kernel
from thesis_core.evaluation.evaluator import (
    Evaluator,
    constraint,
    constraint_count,
    continues,
    evaluate,
    is_running,
)
from thesis_core.evaluation.host import Host
from thesis_core.evaluation.run_state import State, Status


class SearchOver(BaseException):
    """Ends an algorithm when its run stops. Like Ctrl-C, it passes `except Exception`."""


class Values(NamedTuple):
    """The results of a batch, a row a point."""

    f: Vector
    violation: Vector
    g: Matrix
    h: Matrix


class PythonEvaluator:
    """Evaluates points between `lower` and `upper`, counts them, and keeps the best.

    Points are clipped to that box, and integer variables rounded. f and the violation are both
    inf at an undefined point. When the run is over, a call raises `SearchOver`, which the
    algorithm should let pass.
    """

    def __init__(self, host: Host) -> None:
        self._evaluator, self._state = host.evaluator, host.state
        self.lower, self.upper = host.space.lower.copy(), host.space.upper.copy()
        self.reason: str | None = None
        self._evaluate_rows, self._close_generation = _entry_points()

    def __call__(self, x: Any) -> tuple[float, float]:
        """The objective and the violation at x."""
        f, violation, _, _ = self.batch(checks.vector("x", x, len(self.lower))[np.newaxis])
        return float(f[0]), float(violation[0])

    def batch(self, points: Any) -> Values:
        """The values at each row."""
        x = np.array(points, dtype=float, order="C")
        if x.ndim != 2 or x.shape[1] != len(self.lower):
            raise ValueError(f"points must have shape (count, {len(self.lower)}), not {x.shape}.")
        self._leave_if_over()
        f, violation, constraints = self._evaluate_rows(self._evaluator, self._prepare(x))
        self._leave_if_over()
        split = max(self._state.inequalities, 0)
        return Values(f, violation, constraints[:, :split], constraints[:, split:])

    def next_generation(self) -> None:
        """Count an iteration, and call the callback if there is one."""
        self._leave_if_over()
        self._close_generation(self._evaluator)
        self._leave_if_over()

    def finish(self, reason: str) -> None:
        """End the run. `reason` goes into the result's message."""
        self._leave_if_over()
        self.reason, self._state.status = reason, Status.CONVERGED
        raise SearchOver

    def _prepare(self, x: Matrix) -> Matrix:
        """Where a subclass sees a batch before it is evaluated."""
        return x

    def _leave_if_over(self) -> None:
        if self._state.status:
            raise SearchOver


@cache
def _entry_points() -> tuple[Callable[..., Any], Callable[..., Any]]:
    evaluator, x = State().as_record(), np.empty((1, 1))
    return entry_point(_evaluate_rows, evaluator, x), entry_point(_close_generation, evaluator)


@kernel
def _evaluate_rows(evaluator: Evaluator, x: Matrix) -> tuple[Vector, Vector, Matrix]:
    f, v = np.empty(len(x)), np.empty(len(x))
    constraints = np.empty((len(x), constraint_count(evaluator)))
    for i in range(len(x)):
        f[i], v[i] = evaluate(evaluator, x[i])
        if not is_running(evaluator):
            break
        if constraints.shape[1] != constraint_count(evaluator):  # unknown before the first call
            constraints = np.empty((len(x), constraint_count(evaluator)))
        for k in range(constraints.shape[1]):
            constraints[i, k] = constraint(evaluator, k)
    return f, v, constraints


@kernel
def _close_generation(evaluator: Evaluator) -> None:
    continues(evaluator, False)
