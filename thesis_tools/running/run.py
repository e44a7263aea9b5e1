"""One run of a plan on a problem, and its result."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from functools import cache
from typing import Any

import numpy as np
import scipy

from thesis_core.compiling import Vector, entry_point
from thesis_core.evaluation.run_state import COUNTS, State, Status
from thesis_core.problems.problem import Problem
from thesis_core.search.options import with_options
from thesis_core.search.population import Population
from thesis_core.search.randomness import new_generator
from thesis_tools.evaluation.counted_evaluator import CountedEvaluator, SearchOver
from thesis_tools.evaluation.host import Host
from thesis_tools.evaluation.problem_calls import Batcher, Calls, Diverged, Log
from thesis_tools.planning.run_plan import Plan

REASONS = {
    Status.CONVERGED: "The search converged",
    Status.GENERATIONS: "The limit on generations was reached",
    Status.BUDGET: "The budget of evaluations was spent",
    Status.TARGET: "The target was reached",
    Status.CALLBACK: "The callback asked to stop",
    Status.STUCK: "The method could make no further move",
}
MOST_CONSTRAINTS_NAMED = 20


def run(
    problem: Problem,
    plan: Plan,
    seed: int,
    *,
    x0: Vector | None = None,
    callback: Callable[[scipy.optimize.OptimizeResult], bool] | None = None,
    log: Log | None = None,
    batcher: Batcher | None = None,
    on_check_in: Callable[[], None] | None = None,
    max_seconds: float | None = None,
    on_progress: Callable[[int, float, float], None] | None = None,
    on_error: Callable[[scipy.optimize.OptimizeResult | None], None] | None = None,
) -> scipy.optimize.OptimizeResult:
    """Search, and return what `minimize` documents. The arguments are already checked.

    `on_progress` gets the count of evaluations, and the best objective and violation. `on_error`
    gets the result so far, or None, before an exception goes on its way.
    """
    host = Host(
        Calls(problem, log=log, batcher=batcher, refusal=plan.refusal),
        x0=x0,
        max_evaluations=plan.max_evaluations,
        max_generations=plan.max_generations,
        target=plan.target,
        on_generation=callback and (lambda host: callback(_best_so_far(host))),
        on_check_in=on_check_in,
        on_progress=on_progress,
        max_seconds=max_seconds,
    )
    try:
        population, reason = _search_with_log(host, plan, seed)
    except BaseException as error:
        if on_error:
            name = "interrupted" if isinstance(error, KeyboardInterrupt) else "error"
            reason = f"The run was ended by {type(error).__name__}"
            on_error(_result(host, seed, name, reason) if host.state.nfev else None)
        raise
    if not host.state.nfev:
        raise ValueError(f"method {plan.method.name!r} returned without evaluating any point.")
    if host.is_out_of_time:
        return _result(host, seed, "time", "The time allowed by max_seconds ran out", population)
    ending = Status(host.state.status)
    name = host.outcome if ending == Status.CONVERGED else ending.name.lower()
    return _result(host, seed, name, reason or REASONS[ending], population)


def _search_with_log(host: Host, plan: Plan, seed: int) -> tuple[Population | None, str | None]:
    """Search. Logged calls that the search does not ask for count all the same."""
    log, state = host.calls.log, host.state
    while True:
        try:
            population, reason = _search(host, plan, seed)
            break
        except Diverged:
            host.judge = None  # it knows nothing of the rest of the log
            if log is None or not _adopt(host, log):
                return None, None
            host.start_from_best()
    ending = state.status
    if log and ending in (Status.CONVERGED, Status.STUCK):  # sooner than the logged search did
        while log.waiting:
            if not _adopt(host, log):
                return population, None
        state.status = ending
    return population, reason


def _adopt(host: Host, log: Log) -> bool:
    """Count an earlier search's calls as this run's own. Says whether the run may go on."""
    host.state.status, host.calls.is_recalling = Status.RUNNING, False
    points = [host.space.encode(point) for point in log.adopt()]
    with host.serving(), suppress(SearchOver):
        CountedEvaluator(host).batch(points)
    host.raise_error()
    host.calls.is_recalling, host.calls.adopted = True, host.state.nfev
    return host.state.status == Status.CONVERGED  # as `serving` leaves a run that nothing stopped


def _search(host: Host, plan: Plan, seed: int) -> tuple[Population | None, str | None]:
    """The final population and the reason for stopping, where the method gives them."""
    population = reason = None
    with host.serving() as evaluator:
        if plan.method.compiled and host.state.dimension:
            search = _entry_point(plan.method.search, plan.method.defaults)
            population = search(evaluator, new_generator(seed), plan.options)
        else:
            reason = _search_in_python(host, plan, seed)
    host.raise_error()
    return population, reason


def _result(
    host: Host, seed: int, status: str, reason: str, population: Population | None = None
) -> scipy.optimize.OptimizeResult:
    result, reason = _best_so_far(host), reason.rstrip(".")
    if host.calls.adopted:
        reason += f". The first {host.calls.adopted:,} calls are an earlier search's, from the log"
    result.update(
        success=result.violation == 0 and status != "unbounded",
        status=status,
        message=f"{_message(host, reason)} {host.remark()}".strip(),
        seed=seed,
        history=host.history(),
        counts={name: getattr(host.state, name) for name in COUNTS},
        **_final_population(host, population, result),
    )
    host.judge = None  # the two refer to each other, and would wait for the garbage collector
    return result


@cache
def _entry_point(search: Any, defaults: Any) -> Callable[..., Population]:
    """Checked options always have the same types."""
    return entry_point(search, State().as_record(), new_generator(0), with_options(defaults, {}))


def _search_in_python(host: Host, plan: Plan, seed: int) -> str | None:
    evaluator = CountedEvaluator(host, plan.open_ended)
    with suppress(SearchOver):
        if not len(evaluator.lower):
            evaluator(evaluator.lower)
            evaluator.finish("Every variable is fixed")
        plan.method.search(evaluator, np.random.default_rng(seed), plan.options)
        evaluator.finish("The algorithm returned")
    return evaluator.reason


def _best_so_far(host: Host) -> scipy.optimize.OptimizeResult:
    answer = host.answer()
    result = scipy.optimize.OptimizeResult(
        x=host.space.decode(answer.x[np.newaxis])[0],
        fun=float(answer.outputs[0]),
        violation=float(answer.violation),
        nfev=host.state.nfev,
        nit=host.state.nit,
    )
    if answer.standard_error is not None:
        result.standard_error = answer.standard_error
    return result


def _final_population(
    host: Host, population: Population | None, best: scipy.optimize.OptimizeResult
) -> dict[str, object]:
    """The thesis's answer (Algorithm 9). For a method that keeps no population, the best point."""
    if population is None:
        x, f, v = best.x[np.newaxis], np.array([best.fun]), np.array([best.violation])
    else:
        x, f, v = host.space.decode(population.x), population.f, population.v
    i = np.lexsort((f, v))[0]
    return {
        "final_x": x[i].copy(),
        "final_fun": float(f[i]),
        "final_violation": float(v[i]),
        "population": x.copy(),
        "population_energies": f,
        "population_violations": v,
    }


def _message(host: Host, reason: str) -> str:
    answer, problem = host.answer(), host.calls.problem
    if answer.violation == 0:
        return f"{reason}. The best point is feasible."
    g, h = np.split(answer.outputs[1:], [host.state.inequalities])
    excesses = problem.excesses(g, h)
    violated = np.flatnonzero(excesses != 0)
    names = problem.constraint_names(len(g), len(h))
    named = [f"{names[k]} by {excesses[k]:.3g}" for k in violated[:MOST_CONSTRAINTS_NAMED]]
    if len(violated) > len(named):
        named.append(f"and {len(violated) - len(named):,} more")
    still = f" The point returned violates {', '.join(named)}." if named else ""
    if answer.violation == np.inf:
        return f"{reason}. The objective or a constraint was NaN or infinite at every point.{still}"
    return f"{reason}. No feasible point was found.{still}"
