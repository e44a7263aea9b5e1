"""The native form of a compiled objective with constraints in SciPy's form."""

import pickle
from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np
from numba.extending import is_jitted

from thesis_core.compiling import Vector, kernel
from thesis_core.problems.jitted import compile_native, freeze, jit, opaque
from thesis_core.problems.native import Native, store
from thesis_tools.problems.constraints import Constraint, dense_product, multiply

_Link = Callable[[Vector, Vector, list[float]], int]


def native_with_constraints(
    objective: Any, args: tuple[Any, ...], constraints: list[Constraint]
) -> Native | None:
    """For an objective whose constraints are all compiled too, or linear and dense."""
    functions = [objective] + [dense_product if c[1] is multiply else c[1] for c in constraints]
    if not all(map(is_jitted, functions)):
        return None
    frozen = freeze((args, *[(c.args, c.lower, c.upper) for c in constraints]))
    return _wrap_objective(tuple(functions), frozen) if frozen else None


@lru_cache(maxsize=64)
def _wrap_objective(functions: tuple[Any, ...], frozen: bytes) -> Native | None:
    objective, (args, *details) = functions[0], pickle.loads(frozen)

    def unconstrained(x: Vector, constraints: Vector) -> tuple[float, int, int]:
        return float(objective(x.copy(), *opaque(args))), 0, 0

    chain: _Link = _no_constraints
    for function, detail in zip(functions[1:], details, strict=True):
        chain = _link(chain, function, *detail)

    def constrained(x: Vector, constraints: Vector) -> tuple[float, int, int]:
        f, h = float(objective(x.copy(), *opaque(args))), [0.0 for _ in range(0)]
        inequalities = chain(x, constraints, h)
        return f, inequalities, store(h, constraints, inequalities)

    return compile_native(constrained if details else unconstrained)


def _link(earlier: _Link, function: Any, args: Any, lower: Vector, upper: Vector) -> _Link:
    """Extend a chain that writes g, collects h, and returns the length of g."""

    def link(x: Vector, g: Vector, h: list[float]) -> int:
        count = earlier(x, g, h)
        returned = function(x.copy(), *opaque(args))
        values = np.empty(store(returned, g[:0], 0))
        store(returned, values, 0)
        return _add_rows(values, lower, upper, g, count, h)

    return jit(link)


@kernel
def _add_rows(
    values: Vector, lower: Vector, upper: Vector, g: Vector, count: int, h: list[float]
) -> int:
    if len(lower) != 1 and len(lower) != len(values):
        raise ValueError("One of the constraints returned a different shape from its lb and ub.")
    for row, value in enumerate(values):
        low, high = lower[row % len(lower)], upper[row % len(upper)]
        if low == high:
            h.append(value - low)
            continue
        if low > -np.inf:
            count += store(low - value, g, count)
        if high < np.inf:
            count += store(value - high, g, count)
    return count


@kernel
def _no_constraints(x: Vector, g: Vector, h: list[float]) -> int:
    return 0
