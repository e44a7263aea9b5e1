"""What feasible means: exact equalities, rounding error, and `keep_feasible`."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import LinearConstraint, NonlinearConstraint, linprog

from thesis_core import Problem, get_problem
from thesis_tools import minimize

INF = np.inf
PRICES = np.array([1.0, 2, 4, 8])


def spread(x):
    return PRICES @ x**2


SPREAD = 1 / (1 / PRICES).sum()  # its least value where x sums to 1
SHARES = {"type": "eq", "fun": lambda x: x.sum() - 1}


@pytest.mark.parametrize("units", [1e-12, 1e-5, 1.0, 1e9])
@pytest.mark.parametrize("budget", [None, 400])
def test_an_equality_is_met_in_any_units(units, budget):
    product = {"type": "eq", "fun": lambda x: units * (x.prod() - 1)}
    call = {"constraints": product, "max_evaluations": budget, "seed": 0}
    result = minimize(lambda x: PRICES @ x, [(0.05, 6)] * 4, **call)
    assert result.success and result.x.prod() == pytest.approx(1, abs=1e-13)
    assert result.fun == pytest.approx(4 * PRICES.prod() ** 0.25, rel=1e-9)
    assert result.history["f"][-1] == result.fun == PRICES @ result.x


def test_a_small_equality_with_several_minima_on_it():
    ring = {"type": "eq", "fun": lambda x: 1e-9 * (x @ x - 4)}
    result = minimize(
        lambda x: x[0] ** 2 + 0.1 * x[1] ** 2 + 0.05 * x[1],
        [(-3, 3)] * 2,
        x0=[0.1, 2],
        constraints=ring,
        seed=0,
    )
    assert_allclose(result.x, [0, -2], atol=1e-5)


def test_a_target_is_not_met_by_the_band():
    result = minimize(spread, [(0, 1)] * 4, constraints=SHARES, target=SPREAD + 1e-9, seed=0)
    assert result.status == "target" and result.x.sum() == pytest.approx(1, abs=1e-14)
    result = minimize(spread, [(0, 1)] * 4, constraints=SHARES, target=SPREAD - 1e-5, seed=0)
    assert result.status == "converged" and result.fun == pytest.approx(SPREAD, rel=1e-12)


@pytest.mark.parametrize("name", ["g03", "g05", "g11", "g13", "g15", "g21", "g23"])
def test_a_problem_may_ask_for_exactness(name):
    problem = get_problem(name)
    result = minimize(problem, exact=True, seed=0, max_evaluations=6000)
    f, g, h = problem.evaluate(result.x)
    assert np.abs(h).max() < 1e-10 and g.max(initial=0) < 1e-12
    assert problem.best_f < f < problem.best_f + 1e-3 * max(abs(f), 1)


def test_a_band_that_was_asked_for_is_kept_and_its_effect_named():
    problem = Problem(lambda x: (spread(x), [], [x.sum() - 1]), [(0, 1)] * 4, tolerance=0.01)
    stated = minimize(spread, [(0, 1)] * 4, constraints=SHARES, tolerance=0.01, seed=0)
    for result in stated, minimize(problem, seed=0):
        assert result.fun == pytest.approx(0.99**2 * SPREAD)
        assert "lowers f by about 0.011" in result.message and "exact=True" in result.message
    assert "exact" not in minimize(problem, tolerance=1e-9, seed=0).message
    hidden = Problem(lambda x: (spread(x), [], [1e-6 * (x.sum() - 1)]), [(0, 1)] * 4)
    assert "far from" in minimize(hidden, seed=0, max_evaluations=500).message


def test_equalities_that_agree_only_within_the_band():
    both = {"type": "eq", "fun": lambda x: x.sum() - [1, 1.00004]}
    result = minimize(spread, [(0, 1)] * 4, constraints=both, seed=0)
    assert result.success and result.fun == pytest.approx(SPREAD, rel=3e-4)
    residual = np.abs(both["fun"](result.x)).max()
    assert f"residual is {residual:.2g}" in result.message


def test_an_equality_that_is_steep_far_away():
    level = {"type": "eq", "fun": lambda x: np.cosh(3 * x[0] - 3) - x[1]}
    result = minimize(lambda x: x[1], [(-9, 9), (0, 500)], constraints=level, seed=0)
    assert result.fun == pytest.approx(1, abs=1e-10)


def test_a_small_equality_with_no_solution_is_called_doubtful():
    never = {"type": "eq", "fun": lambda x: 1e-8 * (x @ x + 1)}
    result = minimize(sum, [(-1, 1)] * 2, constraints=never, seed=0, max_evaluations=900)
    assert_allclose(result.x, 0, atol=0.05)
    assert "may have no solution" in result.message


def test_an_equality_under_a_kinked_objective():
    aim = np.array([0.9, 0.5, 0.1, 0.2])
    call = {"constraints": SHARES, "max_evaluations": 3000, "seed": 0}
    result = minimize(lambda x: PRICES @ np.abs(x - aim), [(0, 1)] * 4, **call)
    assert result.fun == pytest.approx(0.7, abs=1e-5) and abs(result.x.sum() - 1) < 1e-14


@pytest.mark.parametrize("seed", range(3))
def test_supplies_that_exactly_meet_the_demands(seed):
    """Every inequality is tight at every feasible point."""
    supply, demand = np.array([0.3, 0.7, 1.1]), np.array([0.2, 0.9, 0.6, 0.4])
    fare = np.random.default_rng(seed).uniform(1, 5, 12)
    out, into = np.kron(np.eye(3), np.ones(4)), np.kron(np.ones(3), np.eye(4))
    best = linprog(fare, np.r_[out, -into], np.r_[supply, -demand]).fun
    rules = {"type": "ineq", "fun": lambda x: np.r_[supply - out @ x, into @ x - demand]}
    call = {"constraints": rules, "max_evaluations": 1500, "seed": seed}
    result = minimize(lambda x: np.log(fare @ x + 1), [(0, 2)] * 12, **call)
    assert result.success and result.fun == pytest.approx(np.log(best + 1), rel=1e-9)
    assert rules["fun"](result.x).min() > -1e-14


def test_a_balance_written_as_two_inequalities():
    sides = [
        LinearConstraint(PRICES / 7, lb=0.3),
        {"type": "ineq", "fun": lambda x: 2.1 - PRICES @ x},
    ]
    result = minimize(spread, [(0, 1)] * 4, constraints=sides, seed=0, max_evaluations=200)
    assert result.success and result.fun == pytest.approx(2.1**2 / PRICES.sum(), rel=1e-10)


def test_a_flow_that_its_switch_holds_at_zero_is_exactly_zero():
    def valve(x):
        return (
            (x[0] - 0.3) ** 2 + (x[1] - x[0] - 1) ** 2 + 5 * x[2],
            [x[0] - x[2], -x[0] - x[2]],
            [],
        )

    problem = Problem(valve, [(-1.3, 1.7), (-2, 2), (0, 1)], integrality=[0, 0, 1])
    result = minimize(problem, seed=0, max_evaluations=500)
    assert (
        result.x[0] == 0 and result.fun == pytest.approx(0.09) and "rounding" not in result.message
    )


def test_a_small_violation_is_no_rounding_error():
    rules = {"type": "ineq", "fun": lambda x: [x[0] - 1 - 1e-11, 1 - x[0]]}
    assert not minimize(np.cos, [(0, 2)], constraints=rules, seed=0, max_evaluations=900).success


def guarded(function, holds):
    def checked(x):
        assert np.all(holds(x))
        return function(x)

    return checked


GUARDED = {
    "on a ball": (
        guarded(lambda x: PRICES @ x, lambda x: x @ x <= 1),
        [(-3, 3)] * 4,
        NonlinearConstraint(lambda x: x @ x, -INF, 1, keep_feasible=True),
        -np.linalg.norm(PRICES),
    ),
    "inside a ball": (
        guarded(lambda x: x.sum() - np.sqrt(1 - x @ x), lambda x: x @ x <= 1),
        [(-2, 2)] * 8,
        NonlinearConstraint(lambda x: x @ x, -INF, 1, keep_feasible=True),
        -3.0,
    ),
    "at a corner of a tiny simplex": (
        guarded(lambda x: ((x - np.r_[1, 1, -np.ones(13)]) ** 2).sum(), lambda x: sum(x) <= 1),
        [(0, 1)] * 15,
        LinearConstraint(np.ones(15), ub=1, keep_feasible=True),
        13.5,
    ),
    "one row of two": (
        guarded(lambda x: (x[0] - 2) ** 2 + (x[1] - 2) ** 2, lambda x: x[0] <= 1),
        [(-3, 3)] * 2,
        LinearConstraint(np.eye(2), ub=1, keep_feasible=[True, False]),
        2.0,
    ),
    "on an equality": (
        guarded(spread, lambda x: abs(x.sum() - 1) <= 1.0001e-4),
        [(0, 1)] * 4,
        LinearConstraint(np.ones(4), 1, 1, keep_feasible=True),
        SPREAD,
    ),
}


@pytest.mark.parametrize("name", GUARDED)
@pytest.mark.parametrize("seed", range(2))
def test_the_objective_is_not_called_beyond_a_guard(name, seed):
    function, bounds, rule, best = GUARDED[name]
    result = minimize(function, bounds, constraints=rule, seed=seed, max_evaluations=1500)
    assert result.success and result.fun == pytest.approx(best, rel=1e-7)


def test_guards_hold_for_other_methods_and_for_batches():
    function, bounds, rule, best = GUARDED["on a ball"]
    call = {"constraints": rule, "seed": 0, "max_evaluations": 20_000}
    assert minimize(function, bounds, method="edpr", **call).fun == pytest.approx(best, rel=1e-3)
    ball = NonlinearConstraint(lambda x: (x * x).sum(axis=0), -INF, 1, keep_feasible=True)
    call |= {"constraints": ball, "vectorized": True, "max_evaluations": 900}
    function = guarded(lambda x: PRICES @ x, lambda x: ball.fun(x) <= 1)
    assert minimize(function, bounds, **call).fun == pytest.approx(best)


def test_a_guard_that_never_holds():
    rule = NonlinearConstraint(lambda x: x @ x, -INF, -1, keep_feasible=True)
    result = minimize(lambda x: 1 / 0, [(-1, 1)], constraints=rule, seed=0, max_evaluations=300)
    assert not result.success and np.isnan(result.fun) and "constraints[0]" in result.message
