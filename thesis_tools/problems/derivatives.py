"""The derivatives that come with a problem in SciPy's form."""

from collections.abc import Callable
from typing import Any

import numpy as np
import scipy

from thesis_core.compiling import Matrix, Vector
from thesis_core.problems.outputs import read_values
from thesis_tools.problems.constraints import Constraint, multiply

GRADIENTS_KEPT = 32


class ValueAndGradient:
    """For `jac=True`: gives the value alone, and keeps the latest gradients until they are due."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self.function, self.__name__ = function, getattr(function, "__name__", "problem")
        self.kept: dict[bytes, Any] = {}

    def __call__(self, x: Vector, *args: Any) -> Any:
        key = x.tobytes()
        value, self.kept[key] = self._both(x, args)
        if len(self.kept) > GRADIENTS_KEPT:
            self.kept.pop(next(iter(self.kept)), None)
        return value

    def gradient(self, x: Vector, *args: Any) -> Any:
        """The gradient at x, which costs a call if it was not kept."""
        kept = self.kept.get(x.tobytes())
        return self._both(x, args)[1] if kept is None else kept

    def _both(self, x: Vector, args: tuple[Any, ...]) -> tuple[Any, Any]:
        returned = self.function(x, *args)
        if not isinstance(returned, tuple | list) or len(returned) != 2:
            raise ValueError(f"With jac=True, fun must return (value, gradient), not {returned!r}.")
        return returned[0], np.array(returned[1])  # a copy, as its array may be used again


def read_gradient(returned: Any, dimension: int) -> Vector:
    """What the objective's `jac` returned."""
    gradient = read_values("jac", returned)
    if len(gradient) != dimension:
        raise ValueError(
            f"jac returned {len(gradient)} values; give one for each of the {dimension} variables."
        )
    return gradient


def known_slopes(constraint: Constraint, x: Vector, rows: int) -> Matrix:
    """A constraint's Jacobian at x: its matrix, what its `jac` returns, or else NaN."""
    if constraint.function is multiply:
        given = constraint.args[0]
    elif constraint.jac is not None:
        given = constraint.jac(x.copy(), *constraint.args)
    else:
        return np.full((rows, len(x)), np.nan)
    slopes = np.array(given.toarray() if scipy.sparse.issparse(given) else given, dtype=float)
    # One of the wrong size is no worse than one with wrong values: differences replace both.
    fits = slopes.size == rows * len(x)
    return slopes.reshape(rows, len(x)) if fits else np.full((rows, len(x)), np.nan)
