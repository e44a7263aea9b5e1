"""A problem given as SciPy takes it: an objective, and constraints with functions of their own."""

from collections.abc import Callable
from itertools import repeat
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from thesis_core.compiling import Indices, Matrix, Vector
from thesis_core.problems.native import Native
from thesis_core.problems.outputs import (
    NO_VALUES,
    read_columns,
    read_objective,
    read_objectives,
    read_values,
)
from thesis_core.problems.problem import Problem
from thesis_tools.problems.constraints import Constraint, multiply, read_constraints
from thesis_tools.problems.derivatives import ValueAndGradient, known_slopes, read_gradient
from thesis_tools.problems.jitted_constraints import native_with_constraints

# Stands for f where `keep_feasible` forbade its call. NaN would hide the violation from a search.
WITHHELD = 1e300
DIFFERENCES = ("2-point", "3-point", "cs")  # SciPy's ways of saying that there is no gradient


class Layout(NamedTuple):
    """How the constraints' values, end to end, become g and h: (value[row] - limit) * sign."""

    sizes: list[int]
    rows: Indices
    limits: Vector
    signs: Vector
    inequalities: int
    is_identity: bool  # as for constraints given as g <= 0
    guards: Any = None  # which of g and h are marked `keep_feasible`


class ScipyProblem(Problem):
    """`function` returns the objective alone. `jac` is its gradient, or True as in SciPy."""

    # For a problem that was pickled without them.
    jac: Callable[..., Any] | None = None
    is_guarded = False

    def __init__(
        self,
        function: Callable[..., Any],
        bounds: Any,
        constraints: Any,
        jac: Any = None,
        **keywords: Any,
    ) -> None:
        super().__init__(function, bounds, **keywords)
        if jac is True:
            self.function = both = ValueAndGradient(function)
            jac = both.gradient
        elif not (callable(jac) or jac is None or jac is False or str(jac) in DIFFERENCES):
            raise ValueError(f"jac must be a function, or True if fun returns it too, not {jac!r}.")
        self.jac = jac if callable(jac) else None
        self.constraints = read_constraints(constraints, self.dimension)
        self.constrained = any(np.isfinite([c.lower, c.upper]).any() for c in self.constraints)
        self.is_guarded = any(np.any(c.keep_feasible) for c in self.constraints)
        self._layout: Layout | None = None

    def call(self, x: Vector) -> tuple[float, Vector, Vector]:
        if not self.constraints:
            return read_objective(self.function(x, *self.args)), NO_VALUES, NO_VALUES
        if not self.is_guarded:
            return read_objective(self.function(x.copy(), *self.args)), *self.call_constraints(x)
        g, h = self.call_constraints(x.copy())
        f = read_objective(self.function(x, *self.args)) if self._allows(g, h) else WITHHELD
        return f, g, h

    def call_constraints(self, x: Vector) -> tuple[Vector, Vector]:
        """g and h alone."""
        if len(self.constraints) == 1:  # the usual case, spared a copy and a list
            only = self.constraints[0]
            block = read_values(only.name, only.function(x, *only.args))
            return self._split(block, [len(block)])
        values: list[float] = []
        sizes = []
        for each in self.constraints:
            rows = each.function(x.copy(), *each.args)
            rows = [rows] if isinstance(rows, float) else read_values(each.name, rows).tolist()
            values += rows
            sizes.append(len(rows))
        return self._split(np.array(values), sizes)

    def call_vectorized(self, points: Matrix) -> list[tuple[float, Vector, Vector]]:
        if isinstance(self.function, ValueAndGradient):
            raise ValueError("With vectorized=True, give jac as a function of one point.")
        count = len(points)
        # The objective goes first where it can, since the constraints may reuse its work.
        f = None if self.is_guarded else self._objectives(points)
        blocks = [
            # A matrix product may round differently from the same product taken point by point.
            np.array([multiply(x.copy(), *each.args) for x in points])
            if each.function is multiply
            else read_columns(each.name, each.function(points.T.copy(), *each.args), count)
            for each in self.constraints
        ]
        values = np.hstack([np.empty((count, 0)), *blocks])
        rows = [self._split(row, [block.shape[1] for block in blocks]) for row in values]
        if f is None:
            allowed = [self._allows(g, h) for g, h in rows]
            found = iter(self._objectives(points[allowed]) if any(allowed) else [])
            f = [next(found) if is_allowed else WITHHELD for is_allowed in allowed]
        return [(f[i], *rows[i]) for i in range(count)]

    def native(self) -> Native | None:
        if self.is_guarded:
            return None
        return native_with_constraints(self.function, self.args, self.constraints)

    def slopes(self, x: Vector, rows: int, calling: bool) -> Matrix:
        """The given slopes of f and of the `rows` of g and h; NaN where there are none.

        Without `calling`, they are those of the linear constraints alone.
        """
        slopes = np.full((1 + rows, self.dimension), np.nan)
        if calling and self.jac is not None:
            slopes[0] = read_gradient(self.jac(x.copy(), *self.args), self.dimension)
        constraints = [each if calling else each._replace(jac=None) for each in self.constraints]
        if any(each.jac or each.function is multiply for each in constraints):
            layout = self._layout_at(x, rows)
            blocks = list(map(known_slopes, constraints, repeat(x), layout.sizes))
            slopes[1:] = np.vstack(blocks)[layout.rows] * layout.signs[:, np.newaxis]
        return slopes

    def guards(self, x: Vector, rows: int) -> NDArray[np.bool_]:
        """Which of the `rows` of g and h are marked `keep_feasible`."""
        return self._layout_at(x, rows).guards

    def _allows(self, g: Vector, h: Vector) -> bool:
        assert self._layout is not None
        return not self.excesses(g, h)[self._layout.guards].any()  # NaN counts as broken

    def _objectives(self, points: Matrix) -> list[float]:
        return read_objectives(self.function(points.T.copy(), *self.args), len(points))

    def _layout_at(self, x: Vector, rows: int) -> Layout:
        self._layout = self._layout or self._deduce_layout(rows)
        if self._layout is None:
            self.call_constraints(x.copy())
        assert self._layout is not None
        return self._layout

    def constraint_names(self, inequalities: int, equalities: int) -> list[str]:
        layout = self._layout or self._deduce_layout(inequalities + equalities)
        if layout is None:
            return super().constraint_names(inequalities, equalities)
        names = [
            constraint.name if size == 1 else f"{constraint.name}[{row}]"
            for constraint, size in zip(self.constraints, layout.sizes, strict=True)
            for row in range(size)
        ]
        return [names[row] for row in layout.rows]

    def _split(self, values: Vector, sizes: list[int]) -> tuple[Vector, Vector]:
        if self._layout is None:
            self._layout = _lay_out(self.constraints, sizes)
        known, rows, limits, signs, inequalities, is_identity, _ = self._layout
        if sizes != known:
            k = next(k for k in range(len(sizes)) if sizes[k] != known[k])
            raise ValueError(
                f"The shape of constraints[{k}] changed from {known[k]} values to {sizes[k]}. "
                "Return the same number at every point, with NaN for those that are unknown."
            )
        if not is_identity:
            values = (values[rows] - limits) * signs
        if inequalities == len(values):
            return values, NO_VALUES
        return values[:inequalities], values[inequalities:]

    def _deduce_layout(self, total: int) -> Layout | None:
        """The layout, if the total settles it, when the calls were made out of our sight."""
        sizes = [max(len(c.lower), np.size(c.keep_feasible)) for c in self.constraints]
        missing = total - len(_lay_out(self.constraints, sizes).rows)
        open_sizes = [k for k, size in enumerate(sizes) if size == 1]
        if missing and len(open_sizes) == 1:
            k = open_sizes[0]
            sizes[k] += missing // max(len(_lay_out([self.constraints[k]], [1]).rows), 1)
        layout = _lay_out(self.constraints, sizes)
        return layout if len(layout.rows) == total else None


def _lay_out(constraints: list[Constraint], sizes: list[int]) -> Layout:
    sides, marks = [np.empty((0, 2))], [np.empty(0, dtype=bool)]
    for constraint, size in zip(constraints, sizes, strict=True):
        if not {len(constraint.lower), np.size(constraint.keep_feasible)} <= {1, size}:
            raise ValueError(
                f"{constraint.name} returned {size} values, but its lb and ub have "
                f"{len(constraint.lower)}. Give one limit a value, or one for all."
            )
        sides.append(np.broadcast_to(np.c_[constraint.lower, constraint.upper], (size, 2)))
        marks.append(np.broadcast_to(constraint.keep_feasible, size))
    limits = np.vstack(sides)
    equal = limits[:, 0] == limits[:, 1]
    rows, side = np.nonzero(np.isfinite(limits) & ~equal[:, np.newaxis])
    taken = np.r_[rows, np.flatnonzero(equal)]
    offsets = np.r_[limits[rows, side], limits[equal, 0]]
    signs = np.r_[2.0 * side - 1, np.ones(equal.sum())]
    is_identity = np.array_equal(taken, range(len(limits))) and side.all() and not offsets.any()
    guards = np.concatenate(marks)[taken]
    return Layout(sizes, taken, offsets, signs, len(rows), bool(is_identity), guards)
