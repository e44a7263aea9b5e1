"""A problem: a box, and one function from x to (f, g, h)."""

import copy
from collections.abc import Callable
from typing import Any

import numpy as np

from thesis_core import checks
from thesis_core.compiling import Matrix, Vector
from thesis_core.problems.box import read_bounds, read_integrality
from thesis_core.problems.jitted import native_formula
from thesis_core.problems.native import Native
from thesis_core.problems.outputs import read_columns, read_objectives, read_outputs, three_outputs

TOLERANCE = 1e-4  # ε of eq. 6.2


def as_arguments(args: Any) -> tuple[Any, ...]:
    """Extra arguments as a tuple. A lone value stands for itself."""
    return tuple(args) if isinstance(args, tuple | list) else (args,)


class Problem:
    """Minimise f(x) within `bounds`, subject to g(x) <= 0 and |h(x)| <= `tolerance`.

    `function(x, *args)` returns `(f, g, h)` and is called once a point. g and h are sequences,
    and may be empty. `integrality` flags the integer variables. `best_f` and `best_x` are for
    reports, where an optimum is known; no search sees them. `exact` asks a method to end on the
    equalities themselves, and not within their tolerance. None of the thesis's methods does.
    """

    # Whether there are constraints: None where only calling the function would tell.
    constrained: bool | None = None
    exact = False

    def __init__(
        self,
        function: Callable[..., Any],
        bounds: Any = None,
        *,
        args: Any = (),
        integrality: Any = None,
        tolerance: float = TOLERANCE,
        name: str | None = None,
        best_x: Any = None,
        best_f: float | None = None,
        exact: bool = False,
    ) -> None:
        if not callable(function):
            raise ValueError(f"The function (fun) must be callable, not {function!r}.")
        if name is not None and not (isinstance(name, str) and name.strip()):
            raise ValueError(f"name must be some text, not {name!r}.")
        self.function = function
        self.args = as_arguments(args)
        self.lower, self.upper = read_bounds(bounds)
        self.integrality = read_integrality(integrality, self.lower, self.upper)
        self.tolerance = checks.real_number("tolerance", tolerance, low=0)
        self.exact = checks.flag("exact", exact)
        self.name: str = name or str(getattr(function, "__name__", "problem"))
        self.best_x = None if best_x is None else checks.vector("best_x", best_x, self.dimension)
        self.best_f = None if best_f is None else checks.real_number("best_f", best_f)

    @property
    def dimension(self) -> int:
        """The number of variables."""
        return len(self.lower)

    @property
    def bounds(self) -> list[tuple[float, float]]:
        """One (lower, upper) pair a variable."""
        return list(zip(self.lower.tolist(), self.upper.tolist(), strict=True))

    def evaluate(self, x: Any) -> tuple[float, Vector, Vector]:
        """The objective, the inequalities and the equalities at x."""
        return self.call(checks.vector("x", x, self.dimension))

    def violation(self, x: Any) -> float:
        """The violation v of eq. 6.3 at x: 0 where x is feasible, inf where it is undefined."""
        f, g, h = self.evaluate(x)
        total = sum(self.excesses(g, h).tolist(), 0.0)
        return total if np.isfinite([f, total]).all() else np.inf

    def excesses(self, g: Vector, h: Vector) -> Vector:
        """Each constraint's term in eq. 6.3: an equality beyond its tolerance adds all of |h|."""
        return np.concatenate([np.maximum(g, 0), np.where(abs(h) <= self.tolerance, 0, abs(h))])

    def constraint_names(self, inequalities: int, equalities: int) -> list[str]:
        """What a message calls each entry of g and then of h."""
        return [f"g[{k}]" for k in range(inequalities)] + [f"h[{k}]" for k in range(equalities)]

    def with_settings(
        self, *, integrality: Any = None, tolerance: float | None = None, exact: bool | None = None
    ) -> "Problem":
        """A copy, with whichever of these settings are given."""
        twin = copy.copy(self)
        # Read again, since compiled code trusts what a user may have changed since.
        twin.lower, twin.upper = read_bounds(np.column_stack([self.lower, self.upper]))
        integrality = self.integrality if integrality is None else integrality
        twin.integrality = read_integrality(integrality, twin.lower, twin.upper)
        tolerance = self.tolerance if tolerance is None else tolerance
        twin.tolerance = checks.real_number("tolerance", tolerance, low=0)
        twin.exact = checks.flag("exact", self.exact if exact is None else exact)
        return twin

    def call(self, x: Vector) -> tuple[float, Vector, Vector]:
        """`evaluate` without the check of x, which the function is free to change or keep."""
        return read_outputs(self.function(x, *self.args))

    def call_vectorized(self, points: Matrix) -> list[tuple[float, Vector, Vector]]:
        """The outputs for each row, from one call with SciPy's shapes: a column a point."""
        count = len(points)
        f, g, h = three_outputs(self.function(points.T.copy(), *self.args))
        g, h = read_columns("g", g, count), read_columns("h", h, count)
        return list(zip(read_objectives(f, count), g, h, strict=True))

    def native(self) -> Native | None:
        """The function in the form that runs without Python, if it has one."""
        return native_formula(self.function, self.args)

    def __repr__(self) -> str:
        return f"<Problem {self.name!r} of {self.dimension} variables>"
