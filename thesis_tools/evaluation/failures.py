"""Calls that fail: which of them a run survives, and what it says of them."""

import traceback
from collections.abc import Callable
from typing import Any

import numpy as np

from thesis_core import checks
from thesis_core.compiling import Vector
from thesis_core.problems.problem import Problem
from thesis_tools.evaluation.pickled_errors import pickle_error, unpickle_error

LONGEST_TEXT = 200  # characters of an error, in a message or a log


class Failure:
    """What a call gives in place of values. `logged` is the error's text, if a log gave it."""

    def __init__(self, error: Exception, logged: str | None = None) -> None:
        self.error, self.logged = error, logged

    @property
    def text(self) -> str:
        """The error's type and message, on one short line."""
        if self.logged is not None:
            return self.logged
        line = " ".join(f"{type(self.error).__name__}: {self.error}".split())
        return line if len(line) <= LONGEST_TEXT else f"{line[:LONGEST_TEXT]} [...]"

    def __reduce__(self) -> tuple[Any, ...]:
        return _arrive, (pickle_error(self.error), "".join(traceback.format_exception(self.error)))


class WorkerTraceback(Exception):
    """Shows where an error arose in another process, since a traceback cannot be pickled."""


def _arrive(pickled: bytes, printed: str) -> Failure:
    error = unpickle_error(pickled)
    error.__cause__ = WorkerTraceback(f"\n{printed}")
    return Failure(error)


def attempt(function: Callable[..., Any], *args: Any) -> Any:
    """What the function returns, or a `Failure`. Ctrl-C and `SystemExit` are no failures."""
    try:
        return function(*args)
    except Exception as error:
        return Failure(error)


def read_on_failure(on_failure: Any) -> str:
    """The argument, checked."""
    return checks.one_of("on_failure", on_failure, ("raise", "skip"))


class Failures:
    """The failed calls of one run."""

    def __init__(self, problem: Problem, on_failure: str = "raise") -> None:
        self.skips = read_on_failure(on_failure) == "skip"
        # Where a bound is missing, it is our choice how far to go, and so our fault.
        self.is_open = bool(np.isinf([problem.lower, problem.upper]).any())
        self.far_errors: tuple[type[Exception], ...] = (OverflowError,)
        self.count = 0
        self.first: tuple[Vector, Failure] | None = None

    @property
    def needs_rechecks(self) -> bool:
        """Whether to make sure, after a failure, that the program did not raise so as to stop."""
        return self.is_open and not self.skips

    def excuses(self, failure: Failure) -> bool:
        """Whether the run may go on after this failure."""
        return self.skips or (self.is_open and isinstance(failure.error, self.far_errors))

    def confirm(self, failure: Failure, recheck: Any) -> Any:
        """The outcome of a call that has worked before. If it failed too, the error is raised."""
        if isinstance(recheck, Failure):
            raise (failure if self.excuses(recheck) else recheck).error
        return recheck

    def add(self, point: Vector, failure: Failure) -> None:
        """Count a failure that the run survives."""
        self.count += 1
        self.first = self.first or (point.copy(), failure)

    def remark(self) -> str:
        """Sentences for the result's message, if any call failed."""
        if self.first is None:
            return ""
        point, failure = self.first
        start = f"{self.count:,} calls failed, the first" if self.count > 1 else "1 call failed,"
        return f"{start} at x = {spell_point(point)} with {failure.text.rstrip('.')}."


def spell_point(point: Vector) -> str:
    """A point for a message, which has room for only a few variables."""
    shown = [f"{value:.10g}" for value in point[:6]] + ["..."] * (len(point) > 6)
    return f"[{', '.join(shown)}]"
