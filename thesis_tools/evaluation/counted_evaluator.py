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
from thesis_core.evaluation.run_state import State, Status
from thesis_core.problems.builtin import BuiltinProblem
from thesis_tools.evaluation.answer import Judge
from thesis_tools.evaluation.declared import Declared
from thesis_tools.evaluation.host import Host


class SearchOver(BaseException):
    """Ends an algorithm when its run stops. Like Ctrl-C, it passes `except Exception`."""


class Values(NamedTuple):
    """The results of a batch, a row a point."""

    f: Vector
    violation: Vector
    g: Matrix
    h: Matrix


class CountedEvaluator:
    """Evaluates points between `lower` and `upper`, counts them, and keeps the best.

    Points are clipped to that box, and integer variables rounded. f and the violation are both
    inf at an undefined point. When the budget, the target or the callback ends the run, the call
    raises `SearchOver`, which the algorithm should let pass.
    """

    def __init__(self, host: Host, open_ended: bool = False) -> None:
        self._host, self._evaluator, self._state = host, host.evaluator, host.state
        self.lower, self.upper = host.space.lower.copy(), host.space.upper.copy()
        self.integrality = host.space.integrality.copy()
        self.x0 = None if host.x0 is None else host.x0.copy()
        self.tolerance: float = host.state.tolerance
        self.declared, self.target = Declared(host.calls.problem, host.space), host.target
        self.open_ended = open_ended  # the user set no limit, so the algorithm decides when to stop
        self.reason: str | None = None
        self._evaluate_rows, self._close_generation = _entry_points()
        # Whether evaluating and closing a generation run none of the user's code.
        built_in = isinstance(host.calls.problem, BuiltinProblem)
        self.is_self_contained = built_in and not host.state.has_callback

    @property
    def nfev(self) -> int:
        """The evaluations so far."""
        return self._state.nfev

    @property
    def best(self) -> tuple[Vector, float, float]:
        """The best point so far, its objective and its violation."""
        return self._host.best_x.copy(), self._state.best_f, self._state.best_v

    @property
    def best_constraints(self) -> Vector:
        """g and then h at the best point."""
        return self._host.best_constraints[: self._state.inequalities + self._state.equalities]

    @property
    def budget(self) -> int:
        """The most evaluations. A search whose points depend on it cannot be replayed further."""
        return self._state.max_evaluations

    @property
    def seconds_left(self) -> float:
        """Of `max_seconds`; inf if there is no such limit."""
        return self._host.seconds_left()

    def __call__(self, x: Any) -> tuple[float, float]:
        """The objective and the violation at x."""
        f, violation, _, _ = self.batch(checks.vector("x", x, len(self.lower))[np.newaxis])
        return float(f[0]), float(violation[0])

    def batch(self, points: Any) -> Values:
        """The values at each row. `workers=` and `vectorized=` compute them at once."""
        host, state = self._host, self._state
        x = np.array(points, dtype=float, order="C")
        if x.ndim != 2 or x.shape[1] != len(self.lower):
            raise ValueError(f"points must have shape (count, {len(self.lower)}), not {x.shape}.")
        self._leave_if_over()
        if host.calls.batcher:
            x = np.fmin(np.fmax(x, host.space.lower), host.space.upper)
            host.calls.announce(host.space.decode(x), state.max_evaluations - state.nfev)
        f, violation, constraints = self._evaluate_rows(self._evaluator, x)
        self._leave_if_over()
        split = max(state.inequalities, 0)
        return Values(f, violation, constraints[:, :split], constraints[:, split:])

    def recalls(self, x: Vector) -> bool:
        """Whether x would be answered, uncounted, from a log whose path this run has left."""
        return self._host.calls.recall(self._host.space.decode(x[np.newaxis])[0]) is not None

    def stop_recalling(self) -> None:
        """Make a real call at every point from now on, as a noisy function needs."""
        self._host.calls.is_recalling = False

    def next_generation(self) -> None:
        """Count an iteration, and call the user's callback."""
        self._leave_if_over()
        self._close_generation(self._evaluator)
        self._leave_if_over()

    def mind_the_time(self) -> None:
        """End the run if `max_seconds` have passed, between calls that are no evaluations."""
        if not self.seconds_left:
            self._host.check_in()
            self._leave_if_over()

    def leave_answer_to(self, judge: Judge) -> None:
        """Let the algorithm choose the point that is returned."""
        self._host.judge = judge

    def watch_target(self, is_watched: bool) -> None:
        """Whether a point that meets `target` ends the run. If not, the algorithm sees to that."""
        self._state.target = self.target if is_watched else -np.inf
        if self._state.best_v == 0 and self._state.best_f <= self._state.target:
            self.finish_at_target()

    def finish_at_target(self) -> None:
        """End the run, since the answer meets `target`."""
        self.finish("The target was reached", "target")

    def finish(self, reason: str, status: str = "converged") -> None:
        """End the run. `reason` goes into the result's message."""
        self._leave_if_over()
        self._host.outcome = status
        self.reason, self._state.status = reason, Status.CONVERGED
        raise SearchOver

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
