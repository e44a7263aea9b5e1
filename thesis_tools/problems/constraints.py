"""SciPy's kinds of constraint, each read as lower <= function(x) <= upper."""

import inspect
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
import scipy  # which loads scipy.optimize on first use, and so keeps our import quick

from thesis_core import checks
from thesis_core.compiling import Matrix, Vector, kernel
from thesis_core.problems.problem import as_arguments

DICT_KEYS = ("type", "fun", "jac", "args")


class Constraint(NamedTuple):
    """One or many rows. `lower` and `upper` have an entry a row, or one for all rows."""

    name: str
    function: Callable[..., Any]
    args: tuple[Any, ...]
    lower: Vector
    upper: Vector
    jac: Callable[..., Any] | None = None
    keep_feasible: Any = False  # for each row, or for all


def multiply(x: Vector, matrix: Any) -> Vector:
    """The function of every linear constraint."""
    return dense_product(x, matrix) if isinstance(matrix, np.ndarray) else matrix @ x


@kernel
def dense_product(x: Vector, matrix: Matrix) -> Vector:
    """matrix @ x, for Python and compiled code alike: NumPy's `@` and Numba's round differently."""
    if matrix.shape[1] != len(x):
        raise ValueError("The matrix needs a column for each variable.")
    product = np.zeros(len(matrix))
    for row in range(len(matrix)):
        for j in range(len(x)):
            product[row] += matrix[row, j] * x[j]
    return product


def read_constraints(constraints: Any, dimension: int) -> list[Constraint]:
    """One constraint or a sequence of them, in any mixture of kinds."""
    if constraints is None:
        return []
    if isinstance(constraints, Mapping | str) or not isinstance(constraints, Iterable):
        constraints = [constraints]
    return [_read(f"constraints[{k}]", each, dimension) for k, each in enumerate(constraints)]


def _read(name: str, given: Any, dimension: int) -> Constraint:
    if isinstance(given, Mapping):
        for key in given:
            checks.one_of(f"key of {name}:", key, DICT_KEYS)
        kind = checks.one_of(f"{name}['type']", str(given.get("type")).lower(), ("ineq", "eq"))
        function, args = given.get("fun"), _dict_arguments(given)
        limits = 0, (np.inf if kind == "ineq" else 0)  # SLSQP's sign: fun(x) >= 0
    elif isinstance(given, scipy.optimize.NonlinearConstraint):
        function, args, limits = given.fun, (), (given.lb, given.ub)
    elif isinstance(given, scipy.optimize.LinearConstraint | scipy.optimize.Bounds):
        function, args = multiply, (_matrix(name, given, dimension),)
        limits = given.lb, given.ub
    else:
        raise ValueError(
            f"{name} is {given!r}. Give a NonlinearConstraint, a LinearConstraint, or a dict "
            "such as {'type': 'ineq', 'fun': function}."
        )
    if not callable(function):
        raise ValueError(f"{name} needs a function as its 'fun', not {function!r}.")
    jac = given.get("jac") if isinstance(given, Mapping) else getattr(given, "jac", None)
    guarded = np.ravel(getattr(given, "keep_feasible", False)).astype(bool)
    lower, upper = _limits(name, *limits)
    return Constraint(name, function, args, lower, upper, jac if callable(jac) else None, guarded)


def _dict_arguments(given: Mapping[str, Any]) -> tuple[Any, ...]:
    """As in SciPy, an array is unpacked, unless the function can only take it as one argument."""
    args = given.get("args", ())
    if not isinstance(args, np.ndarray) or not args.ndim:
        return as_arguments(args)
    try:
        signature = inspect.signature(given["fun"])
        signature.bind(None, *args)
    except (KeyError, TypeError, ValueError):
        return (args,)
    # One entry for one parameter could be meant either way, and broadcasts either way.
    names_one = len(args) == 1 and "*" not in str(signature)
    return (args,) if names_one else tuple(args)


def _matrix(name: str, given: Any, dimension: int) -> Any:
    matrix = given.A if hasattr(given, "A") else scipy.sparse.eye_array(dimension, format="csr")
    matrix = (
        scipy.sparse.csr_array(matrix)
        if scipy.sparse.issparse(matrix)
        else np.array(matrix, dtype=float)
    )
    if matrix.shape[1] != dimension:
        raise ValueError(
            f"{name} has {matrix.shape[1]} columns; give one for each of the {dimension} variables."
        )
    return matrix


def _limits(name: str, lb: Any, ub: Any) -> tuple[Vector, Vector]:
    try:
        lower, upper = np.array(np.broadcast_arrays(lb, ub), dtype=float).reshape(2, -1)
    except (TypeError, ValueError):
        raise ValueError(f"{name} needs numbers of one shape as lb and ub.") from None
    if not ((lower <= upper) & (lower < np.inf) & (upper > -np.inf)).all():
        raise ValueError(
            f"{name} has lb = {lb!r} and ub = {ub!r}, which nothing satisfies. "
            "Keep lb <= ub, with -inf or inf for an open side."
        )
    return lower, upper
