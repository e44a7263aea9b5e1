"""Problems of pymoo and pygmo. They are known by their methods, so neither need be installed."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from thesis_core.compiling import Vector
from thesis_core.problems.problem import TOLERANCE, Problem


def is_foreign(given: Any) -> bool:
    """Whether this is a problem of pymoo or of pygmo."""
    return not callable(given) and (_is_pymoo(given) or _is_pygmo(given))


def from_foreign(given: Any) -> Problem:
    """A problem of pymoo or pygmo as a `Problem`, with its integers and its tolerances."""
    return _from_pymoo(given) if _is_pymoo(given) else _from_pygmo(given)


def _is_pymoo(given: Any) -> bool:
    return all(hasattr(given, name) for name in ("n_var", "n_obj", "xl", "xu", "evaluate"))


def _is_pygmo(given: Any) -> bool:
    is_users = hasattr(given, "fitness") and hasattr(given, "get_bounds")
    return is_users or type(given).__module__.startswith("pygmo.")


def _require_one_objective(name: str, count: int) -> None:
    if count != 1:
        raise ValueError(
            f"{name} has {count} objectives, and these methods minimise one. Combine them in a "
            "weighted sum, or turn all but one into constraints."
        )


def _from_pymoo(given: Any) -> Problem:
    name = given.name() if callable(given.name) else given.name
    _require_one_objective(name, given.n_obj)
    if variables := getattr(given, "vars", None):
        bounds, integrality = zip(*map(_range_of, variables.values()), strict=True)
        convert: Callable[[Any], Any] = partial(_as_mixed, variables)
    else:
        kind = {"b": bool, "i": int, "u": int}.get(np.dtype(given.vtype or float).kind, float)
        widest = (0, 1) if kind is bool else (-np.inf, np.inf)
        sides = [w if s is None else s for s, w in zip((given.xl, given.xu), widest, strict=True)]
        bounds = tuple(zip(*(np.broadcast_to(side, given.n_var) for side in sides), strict=True))
        integrality, convert = (kind is not float,), partial(np.asarray, dtype=kind)
    # pymoo's own tolerance for equalities is 1e-4 too.
    problem = Problem(_PymooFunction(given, convert), bounds, integrality=integrality, name=name)
    problem.constrained = given.n_ieq_constr + given.n_eq_constr > 0
    return problem


def _range_of(variable: Any) -> tuple[tuple[float, float], bool]:
    """The bounds of one of pymoo's mixed variables, and whether it is an integer."""
    if hasattr(variable, "options"):  # a Choice is searched by its index
        return (0, len(variable.options) - 1), True
    return ((0, 1) if variable.vtype is bool else variable.bounds), variable.vtype is not float


def _as_mixed(variables: dict[str, Any], points: Any) -> Any:
    def value(variable: Any, x: float) -> Any:
        return variable.options[int(x)] if hasattr(variable, "options") else variable.vtype(x)

    rows = (map(value, variables.values(), x) for x in points)
    return np.array([dict(zip(variables, row, strict=True)) for row in rows])


class _PymooFunction:
    """(f, g, h) at a point or, with `vectorized=True`, at each column."""

    def __init__(self, problem: Any, convert: Callable[[Any], Any]) -> None:
        self.problem, self.convert = problem, convert

    def __call__(self, x: Vector) -> tuple[Any, ...]:
        # pymoo's own evaluator always asks for all three, and its wrappers count on that.
        values = self.problem.evaluate(
            self.convert(np.atleast_2d(x.T)),
            return_values_of=["F", "G", "H"],
            return_as_dictionary=True,
        )
        return tuple(np.transpose(values.get(letter, ())) for letter in "FGH")


def _from_pygmo(given: Any) -> Problem:
    if not hasattr(given, "fitness"):  # pygmo's own problems work only inside its wrapper
        import pygmo

        given = pygmo.problem(given)

    def ask(what: str, default: Any) -> Any:
        return getattr(given, f"get_{what}", lambda: default)()

    name, equalities, inequalities = ask("name", ""), ask("nec", 0), ask("nic", 0)
    if not name or name.startswith("<class"):  # what pygmo calls a problem that has no name
        name = name.strip("<>'").split(".")[-1] or type(given).__name__
    _require_one_objective(name, ask("nobj", 1))
    lower, upper = given.get_bounds()
    tolerances = np.array(getattr(given, "c_tol", np.zeros(equalities + inequalities)))
    bands, slack = tolerances[:equalities], tolerances[equalities:]
    # pygmo's default of 0 would leave no point on a curved equality feasible.
    narrowest = min(bands[bands > 0], default=TOLERANCE)
    scale = narrowest / np.maximum(bands, narrowest)  # so that one tolerance serves them all
    problem = Problem(
        _PygmoFunction(given, np.where(scale < 1, scale * (1 + 1e-12), 1), slack),
        np.column_stack([lower, upper]),
        integrality=np.arange(len(lower)) >= len(lower) - ask("nix", 0),
        tolerance=narrowest,
        name=name,
    )
    problem.constrained = equalities + inequalities > 0
    return problem


class _PygmoFunction:
    """pygmo's fitness holds the objective, then the equalities, then the inequalities."""

    def __init__(self, problem: Any, scale: Vector, slack: Vector) -> None:
        self.problem, self.scale, self.slack = problem, scale, slack

    def __call__(self, x: Vector) -> tuple[Any, ...]:
        values = np.array([self.problem.fitness(point) for point in np.atleast_2d(x.T)])
        f, h, g = np.split(values, [1, 1 + len(self.scale)], axis=1)
        if g.shape[1] != len(self.slack):
            raise ValueError(
                f"fitness returned {values.shape[1]} values, where get_nec and get_nic promise "
                f"{1 + len(self.scale) + len(self.slack)}."
            )
        return f.T, (g - self.slack).T, (h * self.scale).T
