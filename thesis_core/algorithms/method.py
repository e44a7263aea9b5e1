"""What the package knows about a method."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from thesis_core.problems.box import MAX_VARIABLES


@dataclass(frozen=True)
class Method:
    """A search and its defaults.

    A compiled `search` is `(Evaluator, Random, options) -> Population`. One in plain Python is
    `(PythonEvaluator, numpy.random.Generator, options) -> None`, and can batch its calls.
    `max_generations` and `max_evaluations` apply when the caller sets neither limit.
    Raise `revision` when a release changes the method's seeded results, so that stores can tell.
    """

    name: str
    summary: str
    search: Callable[[Any, Any, Any], Any]
    defaults: Any  # a NamedTuple, as `search.options` describes
    max_generations: int | None = None
    max_evaluations: int | None = None
    handles_constraints: bool = True
    compiled: bool = True
    max_variables: int = MAX_VARIABLES
    needs_box: bool = True  # or else it can search outward from x0
    revision: int = 1
