"""Calling a problem from Python, and checking that its outputs keep their shape."""

from thesis_core.compiling import Vector
from thesis_core.problems.native import Native
from thesis_core.problems.outputs import MAX_CONSTRAINTS
from thesis_core.problems.problem import Problem

Outputs = tuple[float, Vector, Vector]


class Calls:
    """The calls of one run. `refusal` is the error to give if there are any constraints."""

    def __init__(self, problem: Problem, *, refusal: str | None = None) -> None:
        self.problem, self._refusal = problem, refusal
        self._shape: tuple[int, int] | None = None

    def native(self) -> Native | None:
        """The compiled function, where Python need not see each call."""
        return self.problem.native()

    def evaluate(self, point: Vector) -> Outputs:
        """(f, g, h) at the point."""
        f, g, h = self.problem.call(point.copy())
        if (len(g), len(h)) != self._shape:
            self.check_shape(len(g), len(h))
        return f, g, h

    def check_shape(self, inequalities: int, equalities: int) -> None:
        """Accept the first numbers of constraints returned, and refuse any change."""
        if self._shape not in (None, (inequalities, equalities)):
            raise ValueError(
                f"The shape of the constraints (g, h) changed from {self._shape} values to "
                f"{(inequalities, equalities)}. Return the same number at every point, with NaN "
                "for those that cannot be computed."
            )
        if inequalities + equalities > MAX_CONSTRAINTS:
            raise ValueError(
                f"There are {inequalities + equalities:,} constraints, and the limit is "
                f"{MAX_CONSTRAINTS:,}. Combine some, for example by their maximum."
            )
        if self._refusal and inequalities + equalities:
            raise ValueError(self._refusal)
        self._shape = inequalities, equalities
