"""`scipy_method`: our solver as the `method` of `scipy.optimize.minimize`, in its conventions."""

from __future__ import annotations

import inspect
import warnings
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np
import scipy

from thesis_core import checks
from thesis_core.algorithms.method import Method
from thesis_core.problems.box import LARGEST_BOUND
from thesis_core.search.options import flatten
from thesis_tools.planning.run_plan import read_method
from thesis_tools.problems.constraints import DICT_KEYS
from thesis_tools.running.minimize import minimize

# SciPy's solvers agree on 0, and its `minimize` gives 99 for a callback's StopIteration.
SUCCESS, ITERATIONS, CALLS_OR_TIME, INFEASIBLE, OTHER, CALLBACK = 0, 1, 2, 3, 4, 99
STATUSES = {"converged": SUCCESS, "target": SUCCESS, "generations": ITERATIONS}
STATUSES |= {"budget": CALLS_OR_TIME, "time": CALLS_OR_TIME, "callback": CALLBACK}
STATUSES |= {"infeasible": INFEASIBLE}
TOLERANCES = ("f_tolerance", "x_tolerance", "size_tolerance")
LEAST_ITERATIONS = 10  # to tell that f has levelled off
DEFAULT_TOL = 1e-6


def scipy_method(
    fun: Callable[..., Any],
    x0: Any,
    args: tuple[Any, ...] = (),
    *,
    jac: Any = None,
    hess: Any = None,
    hessp: Any = None,
    bounds: Any = None,
    constraints: Any = (),
    callback: Callable[..., Any] | None = None,
    tol: float | None = None,
    maxiter: int | None = None,
    maxfev: int | None = None,
    maxfun: int | None = None,
    disp: bool = False,
    method: Any = "auto",
    **more: Any,
) -> scipy.optimize.OptimizeResult:
    """Use as `scipy.optimize.minimize(fun, x0, method=scipy_method, options={...})`.

    `options` may hold `maxiter`, `maxfev` and `disp`; any keyword of `thesis_tools.minimize`, such
    as `seed`, `max_evaluations` and `method`; and that method's options. The seed is 0 unless
    given, since SciPy's methods repeat too. Hessians are not used.
    """
    method = read_method(method)
    keywords, options = _sort_options(more, method)
    if "rng" not in keywords:
        keywords.setdefault("seed", 0)
    if tol is not None:
        tol = checks.real_number("tol", tol, low=0)
        stops = [name for name in flatten(method.defaults) if name in TOLERANCES]
        options = dict.fromkeys(stops, tol) | options
    maxfev = maxfun if maxfev is None else maxfev
    method = _capped(method, keywords, options, maxiter, _within_lmfits_limit(fun, maxfev))
    if getattr(jac, "__self__", None) is fun and type(fun).__name__ == "MemoizeJac":
        fun, jac = fun.fun, True  # undo SciPy's reading of jac=True
    result = minimize(
        fun,
        bounds=_as_slsqp_reads_bounds(bounds, np.size(x0)),
        args=args,
        x0=x0,
        jac=jac,
        method=method,
        options=options,
        constraints=_as_slsqp_reads_constraints(constraints),
        callback=callback and _as_scipy_calls(callback),
        **keywords,
    )
    result = _as_scipy_reports(result, DEFAULT_TOL if tol is None else tol)
    if disp:
        print(f"{result.message}\n  f = {result.fun:.10g} after {result.nfev:,} evaluations")
    return result


def _sort_options(given: dict[str, Any], method: Method) -> tuple[dict[str, Any], dict[str, Any]]:
    """The keywords of `minimize`, and the method's options. The rest get SciPy's warning."""
    ours = inspect.signature(minimize).parameters.keys() - {"options"}
    keywords = {name: value for name, value in given.items() if name in ours}
    known = {*flatten(method.defaults), "max_generations"}
    options = {name: value for name, value in given.items() if name in known - ours}
    if unknown := [name for name in given if name not in ours | known]:
        text = f"Unknown solver options: {', '.join(unknown)}"
        warnings.warn(text, scipy.optimize.OptimizeWarning, stacklevel=4)
    return keywords, options


def _within_lmfits_limit(fun: Any, maxfev: Any) -> Any:
    """Past its `max_nfev`, lmfit aborts and returns the last point tried, however poor."""
    limit = getattr(getattr(fun, "__self__", None), "max_nfev", None)
    if not isinstance(limit, Real) or not hasattr(fun.__self__, "scalar_minimize"):
        return maxfev
    room = max(float(limit) - 1, 1)  # it makes one more call at the end
    return room if maxfev is None else min(room, maxfev)


def _capped(
    method: Method, keywords: dict[str, Any], options: dict[str, Any], maxiter: Any, maxfev: Any
) -> Method:
    """SciPy's limits are caps on a search that stops by itself, where ours are budgets to spend.

    So they become the method's own limits. A budget replaces those, and is then capped itself.
    """
    if maxiter == 0:
        maxiter, maxfev = None, 1
    has_budget = keywords.get("max_evaluations") or options.get("max_generations")
    for label, cap, name, given in (
        ("maxiter", maxiter, "max_generations", options),
        ("maxfev", maxfev, "max_evaluations", keywords),
    ):
        if cap is not None and not (isinstance(cap, Real) and float(cap) > checks.LARGEST_COUNT):
            cap = checks.whole_number(label, cap, low=1)
            method = replace(method, **{name: cap})  # type: ignore[arg-type]
            if has_budget:
                given[name] = min(cap, given.get(name) or cap)
    return method


def _as_slsqp_reads_bounds(bounds: Any, dimension: int) -> Any:
    """One pair may serve all variables, and NaN or a huge number may stand for no bound."""
    if bounds is None:
        return None
    try:
        given = np.broadcast(bounds.lb, bounds.ub) if hasattr(bounds, "lb") else bounds
        pairs = np.array([[np.asarray(side).item() for side in pair] for pair in given], float)
        lower, upper = pairs.T  # None has become NaN
    except (TypeError, ValueError):
        return bounds  # `minimize` says what is wrong with them
    lower[np.isnan(lower) | (lower < -LARGEST_BOUND)] = -np.inf
    upper[np.isnan(upper) | (upper > LARGEST_BOUND)] = np.inf
    return np.tile(pairs, (dimension, 1)) if len(pairs) == 1 else pairs


def _as_slsqp_reads_constraints(constraints: Any) -> Any:
    """It passes over a dict's other keys, and unpacks its `args`, whatever they are."""
    if isinstance(constraints, Mapping):
        known = {key: constraints[key] for key in DICT_KEYS if key in constraints}
        return known | {"args": tuple(known["args"])} if np.iterable(known.get("args")) else known
    if isinstance(constraints, Iterable) and not isinstance(constraints, str):
        return [_as_slsqp_reads_constraints(each) for each in constraints]
    return constraints


def _as_scipy_calls(callback: Callable[..., Any]) -> Callable[[Any], Any]:
    """SciPy chooses the argument by its name. Only trust-constr's form may return True to stop."""
    try:
        parameters = list(inspect.signature(callback).parameters.values())
    except ValueError:  # a built-in function that has no signature
        parameters = []
    required = [p for p in parameters if p.default is p.empty and p.kind < p.VAR_POSITIONAL]

    def notify(result: Any) -> Any:
        if [parameter.name for parameter in parameters] == ["intermediate_result"]:
            callback(intermediate_result=result)
        elif len(required) == 2:
            return callback(result.x, result)
        else:
            callback(result.x)
        return False

    return notify


def _as_scipy_reports(ours: Any, tol: float) -> scipy.optimize.OptimizeResult:
    """For SciPy, success means convergence as well as feasibility, and `status` is a number."""
    status, message = STATUSES.get(ours.status, OTHER), ours.message
    # SciPy's local methods would stop at the first minimum, where `auto` goes on to seek others.
    # A flat history alone proves nothing: it is as flat when the search makes no headway.
    was_seeking = ours.local_minimum and status in (ITERATIONS, CALLS_OR_TIME)
    if was_seeking and ours.success and _has_levelled_off(ours, tol):
        status = SUCCESS
        message += (
            " A local search ended at this point, and the last quarter of the calls lowered f by "
            f"less than {tol:g} of its size."
        )
    if status == SUCCESS and not ours.success:
        status = INFEASIBLE
    left_out = ("final_", "population", "counts")
    fields = {name: value for name, value in ours.items() if not name.startswith(left_out)}
    fields |= {"success": status == SUCCESS, "status": status, "message": message}
    return scipy.optimize.OptimizeResult(fields)


def _has_levelled_off(result: Any, tol: float) -> bool:
    history = result.history
    early = history[(history["evaluations"] <= 0.75 * result.nfev) & (history["violation"] == 0)]
    # With noise, long stretches of calls go to means and fits, and could not lower f.
    if not len(early) or result.nit < LEAST_ITERATIONS or result.noisy:
        return False
    fall = early["f"][0] - history["f"][-1]  # gives f a size where its least value is 0
    return bool(early["f"][-1] - history["f"][-1] <= tol * max(abs(result.fun), tol * fall))
