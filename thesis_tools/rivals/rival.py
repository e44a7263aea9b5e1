"""What all rivals share."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from thesis_core.algorithms.method import Method
from thesis_core.solving.plan import OWN_ALGORITHM_BUDGET
from thesis_tools.evaluation.counted_evaluator import CountedEvaluator

MOST_IDLE_GENERATIONS = 100  # in a row without an evaluation
DEEPEST_SETTING = 6


@dataclass(frozen=True)
class Rival(Method):
    """Another library's algorithm. `settings` are the names and values that it was built with."""

    max_evaluations: int | None = OWN_ALGORITHM_BUDGET
    compiled: bool = False
    settings: tuple[tuple[str, Any], ...] = ()


def repeat(generation: Callable[[], None], evaluator: CountedEvaluator) -> None:
    """Make one generation after another, until the run is over or they evaluate nothing."""
    idle = 0
    while idle < MOST_IDLE_GENERATIONS:
        before = evaluator.nfev
        generation()
        evaluator.next_generation()
        idle = idle + 1 if evaluator.nfev == before else 0
    evaluator.finish("The algorithm stopped asking for new points")


def as_setting(value: Any, depth: int = 0) -> Any:
    """An attribute of an algorithm, as data that is the same in every process."""
    if isinstance(value, int | float | str | np.generic):
        return value
    if hasattr(value, "__qualname__"):  # a function or a class
        return value.__qualname__
    if value is None or depth > DEEPEST_SETTING:
        return "None"
    if isinstance(value, np.ndarray) and value.dtype != object:
        return value
    if isinstance(value, list | tuple | np.ndarray):
        return [as_setting(each, depth + 1) for each in value]
    parts = value if isinstance(value, dict) else getattr(value, "__dict__", {})
    named = {str(name): as_setting(part, depth + 1) for name, part in parts.items()}
    return [type(value).__name__, named]
