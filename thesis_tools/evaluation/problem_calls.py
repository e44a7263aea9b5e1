"""Where a run's values come from: the problem itself, a log being replayed, or a batch."""

from collections.abc import Callable, Iterator
from typing import Protocol

import numpy as np

from thesis_core.compiling import Matrix, Vector
from thesis_core.evaluation import problem_calls as core
from thesis_core.evaluation.problem_calls import Outputs
from thesis_core.problems.native import Native
from thesis_core.problems.problem import Problem

Batcher = Callable[[Matrix], Iterator[Outputs]]


class Diverged(Exception):
    """The search asked for another point than the log has next."""


class Log(Protocol):
    @property
    def waiting(self) -> int:
        """How many logged calls have yet to be replayed."""

    def replay(self, x: Vector) -> Outputs:
        """The next logged call. Raises `Diverged` unless it was made at x."""

    def adopt(self) -> Matrix:
        """The waiting points of one search, which `replay` will give next and `recall` later."""

    def recall(self, x: Vector) -> Outputs | None:
        """The values at x, if it was logged before the end of what was last adopted."""

    def append(self, x: Vector, f: float, g: Vector, h: Vector) -> None:
        """Keep a new call."""


class Calls(core.Calls):
    """The calls of one run. `refusal` is the error to give if there are any constraints."""

    def __init__(
        self,
        problem: Problem,
        *,
        log: Log | None = None,
        batcher: Batcher | None = None,
        refusal: str | None = None,
    ) -> None:
        super().__init__(problem, refusal=refusal)
        self.log, self.batcher = log, batcher
        self._announced: Matrix | None = None
        self._batch: Iterator[Outputs] | None = None
        self.adopted = 0  # calls in the log that belong to an earlier search
        self.is_recalling = False
        self._far_errors: tuple[type[Exception], ...] = (OverflowError,)

    def tolerate_far_errors(self) -> None:
        """From now on, where a bound is missing, an error of arithmetic is a failed point."""
        self._far_errors = (ValueError, ArithmeticError)

    def native(self) -> Native | None:
        """The compiled function, where Python need not see each call."""
        return self.problem.native() if self.log is None and self.batcher is None else None

    def announce(self, points: Matrix, most: int | None = None) -> None:
        """Batch the calls that come next, in this order, of which the budget allows `most`."""
        if self.is_recalling:
            points = points[[self.recall(x) is None for x in points]]
        new = points[0 if self.log is None else self.log.waiting : most]
        self._announced, self._batch = new if len(new) else None, None

    def recall(self, point: Vector) -> Outputs | None:
        """(f, g, h) at a point that an earlier search logged, and which needs no call."""
        return self.log.recall(point) if self.log and self.is_recalling else None

    def evaluate(self, point: Vector) -> Outputs:
        """(f, g, h) at the point."""
        log = self.log
        if log is not None and log.waiting:
            f, g, h = log.replay(point)
            log = None
        elif self.batcher and self._announced is not None:
            # The batch starts only now, since the replay before it might have diverged.
            self._batch = self._batch or self.batcher(self._announced)
            f, g, h = next(self._batch)
        else:
            try:
                f, g, h = self.problem.call(point.copy())
            except self._far_errors:
                # Where a bound is missing, it was our choice to go this far.
                if self._shape is None or np.isfinite(self.problem.bounds).all():
                    raise
                f, g, h = np.nan, np.full(self._shape[0], np.nan), np.full(self._shape[1], np.nan)
        if (len(g), len(h)) != self._shape:
            self.check_shape(len(g), len(h))
        if log is not None:
            log.append(point, f, g, h)
        return f, g, h
