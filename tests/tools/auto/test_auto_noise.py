"""Functions whose repeated calls differ, judged by the noiseless truth."""

import numpy as np
import pytest
from scipy import stats
from scipy.optimize import LinearConstraint, NonlinearConstraint, linear_sum_assignment

from thesis_core import Problem
from thesis_tools import minimize

AIM = np.array([1.0, -2.0, 0.5])


def bowl(x):
    return 10 + ((x - AIM[: len(x)]) ** 2) @ [1, 4, 9][: len(x)]


def noisy(function, size, seed=0):
    rng = np.random.default_rng(seed)
    return lambda x: function(x) + size * rng.standard_normal()


@pytest.mark.parametrize("size", [1e-6, 0.01, 1.0])
def test_the_value_is_an_honest_mean(size):
    result = minimize(noisy(bowl, size), [(-5, 5)] * 3, seed=0)
    assert bowl(result.x) - 10 < 0.05 * size and "noisy" in result.message
    assert abs(result.fun - bowl(result.x)) < 4 * result.standard_error < 0.3 * size


def test_the_standard_error_is_calibrated_within_a_small_budget():
    scores = []
    for seed in range(25):
        function = noisy(bowl, 0.5, seed + 100)  # not the stream that the search draws from
        result = minimize(function, [(-5, 5)] * 2, seed=seed, max_evaluations=600)
        scores.append((result.fun - bowl(result.x)) / result.standard_error)
    assert abs(np.mean(scores)) < 0.7 and 0.6 < np.std(scores) < 1.6


@pytest.mark.parametrize("seed", range(3))
def test_a_simulated_risk_holds_in_truth(seed):
    """A beam fails if its load exceeds the strength that x buys."""
    rng = np.random.default_rng(seed)
    risk = NonlinearConstraint(lambda x: (rng.normal(20, 4, 400) > x.prod()).mean(), -np.inf, 0.02)
    result = minimize(lambda x: x @ [1, 2], [(1, 20)] * 2, constraints=risk, seed=seed)
    assert result.success and stats.norm.sf(result.x.prod(), 20, 4) <= 0.02
    assert result.fun < 1.01 * 2 * np.sqrt(2 * stats.norm.isf(0.02, 20, 4))


@pytest.mark.parametrize("seed", range(8))
def test_a_yes_or_no_from_one_draw_is_seen_to_be_noise(seed):
    rng = np.random.default_rng(seed)
    shortage = NonlinearConstraint(lambda x: float(rng.normal() > x[0]), -np.inf, 0.05)
    result = minimize(
        lambda x: x[0], [(0, 6)], constraints=shortage, seed=seed, max_evaluations=1500
    )
    assert "noisy" in result.message
    failure = minimize(
        lambda x: float(rng.random() < 0.9 - 0.8 * np.exp(-x @ x)),
        [(-4, 5)] * 2,
        seed=seed,
        max_evaluations=1500,
    )
    assert "noisy" in failure.message


def test_constraints_without_noise_stay_exact():
    rules = [
        {"type": "eq", "fun": lambda x: x[2] - x[0]},
        {"type": "ineq", "fun": lambda x: 1 - x[1] ** 2},
    ]
    result = minimize(noisy(bowl, 0.2), [(-5, 5)] * 3, constraints=rules, seed=0)
    assert result.success and abs(result.x[1]) <= 1 and abs(result.x[2] - result.x[0]) < 1e-9
    assert bowl(result.x) == pytest.approx(bowl(np.array([0.55, -1, 0.55])), abs=0.02)


def test_noise_is_noticed_among_integers():
    result = minimize(noisy(bowl, 2.0), [(-20, 20)] * 2, integrality=True, seed=0)
    assert result.x.tolist() == [1, -2] and "noisy" in result.message


@pytest.mark.parametrize("seed", range(3))
def test_a_lopsided_minimum_is_not_missed_on_its_gentle_side(seed):
    def lopsided(x):
        return np.exp(x[0]) - 2 * x[0]

    result = minimize(noisy(lopsided, 1.0, seed + 100), [(-3, 3)], seed=seed)
    assert lopsided(result.x) - lopsided([np.log(2)]) < result.standard_error


@pytest.mark.parametrize("seed", range(3))
def test_the_best_stock_for_a_random_demand_is_its_quantile(seed):
    rng = np.random.default_rng(seed + 100)
    result = minimize(lambda x: x[0] - 4 * min(x[0], rng.normal(30, 5)), [(0, 90)], seed=seed)
    assert result.x[0] == pytest.approx(stats.norm.ppf(3 / 4, 30, 5), abs=1.5)


@pytest.mark.parametrize("as_function", [False, True])
def test_noise_in_the_cost_does_not_spoil_an_assignment(as_function):
    costs, eye, ones = np.random.default_rng(0).integers(10, 99, (6, 6)), np.eye(6), np.ones(6)
    rows = np.vstack((np.kron(eye, ones), np.kron(ones, eye)))
    rule = NonlinearConstraint(rows.dot, 1, 1) if as_function else LinearConstraint(rows, 1, 1)
    call = {"integrality": True, "constraints": rule, "seed": 0, "max_evaluations": 6000}
    result = minimize(noisy(costs.ravel().dot, 0.01), [(0, 1)] * 36, **call)
    assert result.success and costs.ravel() @ result.x == costs[linear_sum_assignment(costs)].sum()


def test_the_deeper_of_two_noisy_wells():
    def wells(x):
        return min(((x - 2) ** 2).sum(), 3 * ((x + 3) ** 2).sum() - 1)

    assert wells(minimize(noisy(wells, 0.3), [(-5, 5)] * 2, x0=[2, 2], seed=0).x) < -0.95


def test_a_lucky_draw_does_not_meet_a_target():
    result = minimize(noisy(bowl, 1.0), [(-5, 5)] * 2, target=9, max_evaluations=3000, seed=0)
    assert result.status == "budget"


@pytest.mark.parametrize("budget", [20, 100, 300])
def test_a_small_budget_keeps_calls_for_a_last_mean(budget):
    result = minimize(noisy(bowl, 1.0), [(-5, 5)] * 3, max_evaluations=budget, seed=0)
    assert abs(result.fun - bowl(result.x)) < 5 * result.standard_error < 5
    assert result.status == "budget" and result.nfev <= budget


def test_a_run_too_short_to_average_says_so():
    result = minimize(noisy(bowl, 1.0), [(-5, 5)] * 3, max_evaluations=5, seed=0)
    assert "lucky" in result.message and "standard_error" not in result


@pytest.mark.parametrize(
    "function",
    [bowl, lambda x: bowl(x) + hash(x[0]) % 97 / 1e4, lambda x: hash(x[0]) % 2, noisy(bowl, 1e-14)],
)
def test_what_is_not_noise(function):
    problem = Problem(lambda x: (function(x), [], []), [(-5, 5)] * 2)
    assert "nois" not in minimize(problem, seed=0, max_evaluations=1000).message


@pytest.mark.parametrize("code", [9999, 99999.0, 1e10, np.finfo(float).max])
@pytest.mark.parametrize("rate", [0.05, 0.3])
def test_a_large_number_that_comes_at_random_is_a_failure(code, rate):
    rng = np.random.default_rng(1)
    call = {"max_evaluations": 500, "seed": 0}
    result = minimize(lambda x: code if rng.random() < rate else bowl(x), [(-5, 5)] * 3, **call)
    assert result.fun == pytest.approx(10) and not result.noisy
    assert f"returned {code:g} did so at random" in result.message


def test_a_failure_code_at_the_guess_and_among_noise():
    function, fails = noisy(bowl, 0.1), iter(np.arange(2000) % 7 == 0)
    call = {"x0": [0, 0, 0], "max_evaluations": 2000, "seed": 0}
    result = minimize(lambda x: 1e10 if next(fails) else function(x), [(-5, 5)] * 3, **call)
    assert result.noisy and result.fun == pytest.approx(10, abs=0.1)


def test_a_large_number_that_repeats_is_a_value():
    result = minimize(lambda x: 1e6 if x[0] < 0 else bowl(x), [(-5, 5)] * 3, seed=0)
    assert result.fun == pytest.approx(10) and "at random" not in result.message
