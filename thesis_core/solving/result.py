"""The result of a run, in the form that SciPy's solvers return."""

from __future__ import annotations

import numpy as np
import scipy

from thesis_core.evaluation.host import Host
from thesis_core.evaluation.run_state import COUNTS, Status
from thesis_core.search.population import Population

REASONS = {
    Status.CONVERGED: "The search converged",
    Status.GENERATIONS: "The limit on generations was reached",
    Status.BUDGET: "The budget of evaluations was spent",
    Status.TARGET: "The target was reached",
    Status.CALLBACK: "The callback asked to stop",
    Status.STUCK: "The method could make no further move",
}
MOST_CONSTRAINTS_NAMED = 20


def best_so_far(host: Host) -> scipy.optimize.OptimizeResult:
    """The best point, and the counts of evaluations and generations."""
    x, outputs, violation = host.best()
    return scipy.optimize.OptimizeResult(
        x=host.space.decode(x[np.newaxis])[0],
        fun=float(outputs[0]),
        violation=float(violation),
        nfev=host.state.nfev,
        nit=host.state.nit,
    )


def full_result(
    host: Host, seed: int, status: str, reason: str, population: Population | None = None
) -> scipy.optimize.OptimizeResult:
    """All that `solve` returns. `status` is a word for why the run stopped, `reason` a sentence."""
    result = best_so_far(host)
    result.update(
        success=result.violation == 0,
        status=status,
        message=_message(host, reason.rstrip(".")),
        seed=seed,
        history=host.history(),
        counts={name: getattr(host.state, name) for name in COUNTS},
        **_final_population(host, population, result),
    )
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
    _, outputs, violation = host.best()
    problem = host.calls.problem
    if violation == 0:
        return f"{reason}. The best point is feasible."
    g, h = np.split(outputs[1:], [host.state.inequalities])
    excesses = problem.excesses(g, h)
    violated = np.flatnonzero(excesses != 0)
    names = problem.constraint_names(len(g), len(h))
    named = [f"{names[k]} by {excesses[k]:.3g}" for k in violated[:MOST_CONSTRAINTS_NAMED]]
    if len(violated) > len(named):
        named.append(f"and {len(violated) - len(named):,} more")
    still = f" The point returned violates {', '.join(named)}." if named else ""
    if violation == np.inf:
        return f"{reason}. The objective or a constraint was NaN or infinite at every point.{still}"
    return f"{reason}. No feasible point was found.{still}"
