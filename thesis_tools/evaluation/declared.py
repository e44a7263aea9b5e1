"""What a problem declares besides its values, in the coordinates of the search box."""

import numpy as np
from numpy.typing import NDArray

from thesis_core.compiling import Matrix, Vector
from thesis_core.evaluation.search_space import Space
from thesis_core.problems.builtin import BuiltinProblem
from thesis_core.problems.problem import Problem
from thesis_tools.problems.constraints import multiply
from thesis_tools.problems.derivatives import ValueAndGradient
from thesis_tools.problems.scipy_style import ScipyProblem


class Declared:
    """Arrays have a row for each output: f, then g, then h. `outputs` is how many there are."""

    def __init__(self, problem: Problem, space: Space) -> None:
        self._space = space
        self._form = form = problem if isinstance(problem, ScipyProblem) else None
        self.exact = problem.exact
        self.is_builtin = isinstance(problem, BuiltinProblem)
        self.positions = space.free  # of the search variables among the problem's
        self.open_sides = np.isinf([problem.lower, problem.upper])[:, space.free]
        self.has_gradient = form is not None and form.jac is not None
        self.has_jacobians = form is not None and any(c.jac for c in form.constraints)
        self.has_linear_rows = form is not None and any(
            c.function is multiply for c in form.constraints
        )
        self.is_guarded = form is not None and form.is_guarded

    def slopes(self, x: Vector, outputs: int, calling: bool = True) -> Matrix:
        """The given slopes at x, or without `calling` the linear rows' alone; else NaN."""
        if self._form is None:
            return np.full((outputs, len(x)), np.nan)
        slopes = self._form.slopes(self._point(x), outputs - 1, calling)
        return slopes[:, self._space.free] * self._space.unit

    def slopes_need_a_call(self, x: Vector) -> bool:
        """Whether the gradient comes with the value, and that at x has been forgotten."""
        function = self._form.function if self._form else None
        return (
            isinstance(function, ValueAndGradient) and self._point(x).tobytes() not in function.kept
        )

    def constraints(self, x: Vector) -> Vector:
        """g and h at x without the objective, which is no evaluation. Only if `has_gradient`."""
        assert self._form is not None
        return np.concatenate(self._form.call_constraints(self._point(x)))

    def guards(self, x: Vector, outputs: int) -> NDArray[np.bool_]:
        """Which rows are marked `keep_feasible`."""
        if self._form is None or not self.is_guarded:
            return np.zeros(outputs, dtype=bool)
        return np.append(False, self._form.guards(self._point(x), outputs - 1))

    def _point(self, x: Vector) -> Vector:
        return self._space.decode(x[np.newaxis])[0]
