"""How a method in plain Python returns another point than the best that was evaluated."""

from typing import NamedTuple, Protocol

from thesis_core.compiling import Vector


class Answer(NamedTuple):
    x: Vector  # in the search box
    outputs: Vector  # f, then g, then h
    violation: float
    evaluation: int  # the count of evaluations when it was found
    standard_error: float | None = None  # of f, if that is a mean of noisy calls


class Judge(Protocol):
    """Asked whenever a result is due, so it must make no call of its own.

    It may also have an attribute `is_noisy`, and a method `is_at_a_minimum()`.
    """

    def answer(self) -> Answer | None:
        """The point to return, or None for the best that was evaluated."""

    def remark(self) -> str:
        """Sentences for the result's message, if there is anything to say."""
