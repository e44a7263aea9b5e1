"""The Python half of the evaluator: it calls plain functions, and lets exceptions and Ctrl-C in."""

import ctypes
import math
import threading
import time
from collections.abc import Generator, Iterator
from contextlib import contextmanager

import numpy as np
from numpy.typing import NDArray

from thesis_core.checks import LARGEST_COUNT
from thesis_core.compiling import Matrix, Vector
from thesis_core.evaluation.evaluator import Evaluator
from thesis_core.evaluation.pointers import address_of
from thesis_core.evaluation.problem_calls import Calls, Outputs
from thesis_core.evaluation.run_state import TRACE_ROWS, Request, State, Status
from thesis_core.evaluation.search_space import Space
from thesis_core.problems.builtin import BuiltinProblem
from thesis_core.problems.outputs import MAX_CONSTRAINTS

HISTORY = np.dtype([("evaluations", np.int64), ("f", float), ("violation", float)])
SECONDS_BETWEEN_CHECK_INS = 0.02
_CALLBACK = ctypes.CFUNCTYPE(None, ctypes.c_int64)


class Host:
    """Owns the `evaluator` of one run, and answers its requests while `serving`.

    A subclass can join in at `values_at`, `end_generation` and `check_in`.
    """

    def __init__(
        self,
        calls: Calls,
        *,
        x0: NDArray[np.float64] | None = None,
        max_evaluations: int | None = None,
        max_generations: int | None = None,
        target: float | None = None,
    ) -> None:
        self.calls, self.space = calls, Space(calls.problem)
        self._native = calls.native()  # held, so that its machine code outlives the run
        self._traces: list[Matrix] = []
        self._error: BaseException | None = None
        self._stride, self._checked_in = 1, time.monotonic()
        # A user's function may turn slow without notice; only the main thread receives Ctrl-C.
        watchful = threading.current_thread() is threading.main_thread()
        watchful = watchful and not isinstance(calls.problem, BuiltinProblem)
        self._longest_stride = 256 if watchful else 65_536

        self.target = -math.inf if target is None else target
        space = self.space
        self.x0 = None if x0 is None else space.encode(x0)
        self.best_x, self.point = space.lower.copy(), space.fixed_values.copy()
        self.constraints, self.best_constraints = np.empty((2, MAX_CONSTRAINTS))
        self._trace = np.empty((TRACE_ROWS, 3))
        self.state = State(
            dimension=len(space.lower),
            point_size=len(self.point),
            has_x0=x0 is not None,
            max_evaluations=max_evaluations or LARGEST_COUNT,
            max_generations=max_generations or LARGEST_COUNT,
            target=self.target,
            tolerance=calls.problem.tolerance,
            best_f=np.inf,
            best_v=np.inf,
            inequalities=-1,
            native=0 if self._native is None else address_of(self._native),
            is_direct=self._native is not None and space.is_plain,
            lower_address=space.lower.ctypes.data,
            upper_address=space.upper.ctypes.data,
            x0_address=0 if self.x0 is None else self.x0.ctypes.data,
            best_x_address=self.best_x.ctypes.data,
            constraints_address=self.constraints.ctypes.data,
            best_constraints_address=self.best_constraints.ctypes.data,
            trace_address=self._trace.ctypes.data,
            variables_address=space.variables.ctypes.data,
            point_address=self.point.ctypes.data,
        )
        self.evaluator = self.state.as_record()

    @contextmanager
    def serving(self) -> Iterator[Evaluator]:
        """Answer requests within the block. Follow it with `raise_error`."""
        answers = self._answer_requests()
        next(answers)
        callback = _CALLBACK(answers.send)
        self.state.python = ctypes.c_void_p.from_buffer(callback).value
        try:
            yield self.evaluator
        finally:
            self.state.status = self.state.status or Status.CONVERGED
            answers.close()

    def raise_error(self) -> None:
        """Raise, unchanged, what an answer raised."""
        if self.state.status == Status.ERROR:
            # No error is on record only if a second Ctrl-C came while the first was being stored.
            error, self._error = self._error, None
            raise error or KeyboardInterrupt

    def best(self) -> tuple[Vector, Vector, float]:
        """The best point evaluated, its outputs (f, then g, then h) and its violation."""
        state = self.state
        constraints = self.best_constraints[: max(state.inequalities + state.equalities, 0)]
        return self.best_x, np.append(state.best_returned_f, constraints), state.best_v

    def history(self) -> NDArray[np.void]:
        """The evaluation count, objective and violation at each improvement of the best point."""
        rows = np.concatenate([*self._traces, self._trace[: self.state.traced]])
        history = np.empty(len(rows), HISTORY)
        history["evaluations"], history["f"], history["violation"] = rows.T
        return history

    def values_at(self, point: Vector) -> Outputs:
        """(f, g, h) from a problem that is not compiled."""
        return self.calls.evaluate(point)

    def end_generation(self) -> None:
        """Called after each generation, if `state.has_callback` is set."""

    def check_in(self) -> None:
        """Merely running Python delivers Ctrl-C. Schedule the next visit by the pace so far."""
        now = time.monotonic()
        growth = SECONDS_BETWEEN_CHECK_INS / max(now - self._checked_in, 1e-9)
        self._stride = max(1, int(min(self._stride * min(growth, 64), self._longest_stride)))
        self._checked_in = now
        self.state.next_check_in = min(self.state.nfev + self._stride, self.state.max_evaluations)

    def _answer_requests(self) -> Generator[None, int, None]:
        # ctypes prints and drops what a callback raises, and Ctrl-C can strike a function before
        # its first `try`. A generator resumes inside the `try`, so nothing escapes.
        state, values_at = self.state, self.values_at
        point, constraints = self.point, self.constraints
        try:
            while True:
                request = yield
                if request == Request.EVALUATE:
                    state.returned_f, g, h = values_at(point)
                    state.returned_inequalities = split = len(g)
                    state.returned_equalities = len(h)
                    if split:
                        constraints[:split] = g
                    if len(h):
                        constraints[split : split + len(h)] = h
                else:
                    self._answer(request)
                state.answered = 1
        except GeneratorExit:
            raise
        except BaseException as error:
            self._error, state.answered = error, 0
        yield

    def _answer(self, request: int) -> None:
        state = self.state
        if request == Request.CHECK_SHAPE:
            shape = state.returned_inequalities, state.returned_equalities
            self.calls.check_shape(*shape)
            state.inequalities, state.equalities = shape
        elif request == Request.EMPTY_TRACE:
            self._traces.append(self._trace.copy())
            state.traced = 0
        elif request == Request.END_GENERATION:
            self.end_generation()
        else:
            self.check_in()
