"""The Python half of the evaluator: it calls plain functions, and lets exceptions and Ctrl-C in."""

import ctypes
import math
import threading
import time
from collections.abc import Callable, Generator, Iterator
from contextlib import contextmanager

import numpy as np
from numpy.typing import NDArray

from thesis_core.checks import LARGEST_COUNT
from thesis_core.compiling import Matrix, Vector
from thesis_core.evaluation.evaluator import Evaluator
from thesis_core.evaluation.pointers import address_of
from thesis_core.evaluation.run_state import (
    TRACE_ROWS,
    Request,
    State,
    Status,
)
from thesis_core.evaluation.search_space import Space
from thesis_core.problems.builtin import BuiltinProblem
from thesis_core.problems.outputs import MAX_CONSTRAINTS
from thesis_tools.evaluation.answer import Answer, Judge
from thesis_tools.evaluation.problem_calls import Calls, Outputs
from thesis_tools.problems.scipy_style import WITHHELD

HISTORY = np.dtype([("evaluations", np.int64), ("f", float), ("violation", float)])
SECONDS_BETWEEN_CHECK_INS = 0.02
MOST_RECALLS = 1_000_000  # in a row, after which the search has nothing new to ask
_CALLBACK = ctypes.CFUNCTYPE(None, ctypes.c_int64)


class Host:
    """Owns the `evaluator` of one run, and answers its requests while `serving`.

    `on_generation` may return True to stop the run. `on_check_in` is called many times a second,
    and may raise to abandon it; `on_progress` then gets the count, the best objective and its
    violation. `max_seconds` count from the first new call, and so leave out compilation and the
    replay of a log.
    """

    def __init__(
        self,
        calls: Calls,
        *,
        x0: NDArray[np.float64] | None = None,
        max_evaluations: int | None = None,
        max_generations: int | None = None,
        target: float | None = None,
        max_seconds: float | None = None,
        on_generation: Callable[["Host"], bool] | None = None,
        on_check_in: Callable[[], None] | None = None,
        on_progress: Callable[[int, float, float], None] | None = None,
    ) -> None:
        self.calls, self.space = calls, Space(calls.problem)
        self._on_generation, self._on_check_in = on_generation, on_check_in
        self._on_progress = on_progress
        self._native = calls.native()  # held, so that its machine code outlives the run
        self._traces: list[Matrix] = []
        self._error: BaseException | None = None
        self._stride, self._checked_in = 1, time.monotonic()
        # A user's function may turn slow without notice; only the main thread receives Ctrl-C.
        watchful = threading.current_thread() is threading.main_thread()
        watchful = watchful and not isinstance(calls.problem, BuiltinProblem)
        self._longest_stride = 256 if watchful else 65_536
        self._max_seconds, self._started, self.is_out_of_time = max_seconds, math.inf, False
        if max_seconds is not None and self._native is None:
            self._longest_stride = 1
        self._recalls_in_a_row, self._recalled_at = 0, 0

        self.target = -math.inf if target is None else target
        self.judge: Judge | None = None
        self.outcome = "converged"  # the status with which an algorithm in Python ended itself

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
            has_callback=on_generation is not None,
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

    def start_from_best(self) -> None:
        """Prepare for a new search from the best point, with what is left of the budget."""
        self.x0, state = self.best_x.copy(), self.state
        state.has_x0, state.x0_address = True, self.x0.ctypes.data
        state.status, state.nit = Status.RUNNING, 0

    def seconds_left(self) -> float:
        """Of `max_seconds`, or inf."""
        if self._max_seconds is None:
            return math.inf
        return max(self._max_seconds - max(time.monotonic() - self._started, 0.0), 0.0)

    def answer(self) -> Answer:
        """The point to return: the judge's choice, or else the best that was evaluated."""
        if chosen := self._judges_choice():
            return chosen
        state = self.state
        f = math.nan if state.best_returned_f == WITHHELD else state.best_returned_f
        constraints = self.best_constraints[: max(state.inequalities + state.equalities, 0)]
        return Answer(self.best_x, np.append(f, constraints), state.best_v, state.nfev)

    def history(self) -> NDArray[np.void]:
        """The evaluation count, objective and violation at each improvement of the best point."""
        rows = np.concatenate([*self._traces, self._trace[: self.state.traced]])
        if self.calls.adopted:  # a first call, recalled, is traced again
            rows = rows[np.diff(rows[:, 0], prepend=0) > 0]
        if chosen := self._judges_choice():  # what outdid that did not count
            (count, f, v), last = rows.T, (chosen.evaluation, chosen.outputs[0], chosen.violation)
            is_worse = (v > last[2]) | ((v == last[2]) & (f > last[1]))
            rows = np.vstack((rows[is_worse & (count < last[0])], last))
        history = np.empty(len(rows), HISTORY)
        history["evaluations"], history["f"], history["violation"] = rows.T
        return history

    def remark(self) -> str:
        """What the judge has to add to the message."""
        with np.errstate(all="ignore"):
            return self.judge.remark() if self.judge else ""

    def _judges_choice(self) -> Answer | None:
        with np.errstate(all="ignore"):  # the user's settings are for the user's functions
            return self.judge.answer() if self.judge else None

    def _answer_requests(self) -> Generator[None, int, None]:
        # ctypes prints and drops what a callback raises, and Ctrl-C can strike a function before
        # its first `try`. A generator resumes inside the `try`, so nothing escapes.
        state, calls = self.state, self.calls
        point, constraints = self.point, self.constraints
        try:
            while True:
                request = yield
                if request == Request.EVALUATE:
                    recalled = self._recall(point) if calls.is_recalling else None
                    state.returned_f, g, h = recalled or calls.evaluate(point)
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

    def _recall(self, point: Vector) -> Outputs | None:
        """Logged values, which the budget has already paid for."""
        outputs, state = self.calls.recall(point), self.state
        if outputs is not None:
            self._recalls_in_a_row = 1 + self._recalls_in_a_row * (self._recalled_at == state.nfev)
            self._recalled_at = state.nfev
            if self._recalls_in_a_row > MOST_RECALLS:
                state.status = Status.STUCK
            state.nfev -= 1  # `evaluate` counts every answer
        return outputs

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
            if self._on_generation and self._on_generation(self):
                state.status = state.status or Status.CALLBACK
        else:
            self.check_in()

    def check_in(self) -> None:
        """Merely running Python delivers Ctrl-C. Schedule the next visit by the pace so far."""
        if self._on_check_in:
            self._on_check_in()
        if self._on_progress:
            self._on_progress(self.state.nfev, self.state.best_f, self.state.best_v)
        now = time.monotonic()
        if self._max_seconds is not None and not (self.calls.log and self.calls.log.waiting):
            self._started = min(self._started, now)
            if now - self._started >= self._max_seconds and not self.state.status:
                self.state.status, self.is_out_of_time = Status.BUDGET, True
        growth = SECONDS_BETWEEN_CHECK_INS / max(now - self._checked_in, 1e-9)
        self._stride = max(1, int(min(self._stride * min(growth, 64), self._longest_stride)))
        self._checked_in = now
        self.state.next_check_in = min(self.state.nfev + self._stride, self.state.max_evaluations)
