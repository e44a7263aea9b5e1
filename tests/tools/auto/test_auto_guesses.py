"""Runs from a guess: with few calls, far from zero, without bounds, and with many variables."""

import math
from concurrent.futures import ThreadPoolExecutor
from threading import Barrier

import numpy as np
import pytest
from scipy import optimize

from thesis_book.auto_study.small_budgets import SHAPES, SOLVERS, by_auto, job
from thesis_tools import minimize


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize(("flaw", "most"), [("none", 1e-3), ("ripple", 0.05), ("noise", 0.05)])
def test_fifteen_calls_a_variable_go_most_of_the_way(shape, flaw, most):
    task = job(shape, flaw, size=5, seed=7)
    assert task.gap_left(by_auto(task, 75, seed=0)) < most


@pytest.mark.parametrize("solver", SOLVERS)
def test_each_solver_of_the_benchmark_gains(solver):
    task = job("steep walls", "none", size=3, seed=0)
    assert task.gap_left(SOLVERS[solver](task, 150, 0)) < 0.1


@pytest.mark.parametrize("unit", [1e-12, 1.0, 1e12])
def test_a_ripple_in_any_units_and_among_failures(unit):
    task, fails = job("flat walls", "ripple", size=4, seed=0), iter(np.arange(99) % 4 == 3)
    flaky = task._replace(function=lambda x: np.nan if next(fails) else unit * task.function(x))
    assert task.gap_left(by_auto(flaky, 99, seed=0)) < 0.05


def test_a_ripple_in_a_constraint_alone():
    rule = {"type": "ineq", "fun": lambda x: x.prod() - 1 + 0.003 * np.sin(5000 * x @ [1, 2, 3])}
    call = {"x0": [2.5, 2, 3], "constraints": rule, "max_evaluations": 90, "seed": 0}
    result = minimize(np.sum, [(0.2, 4)] * 3, **call)
    assert result.success and result.fun < 3.03


def test_a_ripple_in_more_variables_than_cobyqa_takes():
    task = job("flat walls", "ripple", size=45, seed=0)
    assert task.gap_left(by_auto(task, 1500, seed=0)) < 0.1


def test_a_run_cut_short_has_a_feasible_point_near_the_optimum():
    ball = {"type": "ineq", "fun": lambda x: 1 - x @ x}
    call = {"x0": np.zeros(6), "constraints": ball, "max_evaluations": 50, "seed": 0}
    result = minimize(lambda x: np.sum((x - np.arange(6) / 3) ** 2), [(-2, 2)] * 6, **call)
    assert result.success and result.fun < 1.02 * (np.linalg.norm(np.arange(6) / 3) - 1) ** 2


def test_rough_runs_in_threads_do_not_wait_for_each_other():
    both_inside = Barrier(2, timeout=20)

    def solve(seed):
        task, calls = job("flat walls", "ripple", 3, seed), []

        def function(x):
            calls.append(x)
            if len(calls) == 25:  # within COBYQA
                both_inside.wait()
            return task.function(x)

        return minimize(function, task.bounds, x0=task.x0, max_evaluations=30, seed=0).nfev

    with ThreadPoolExecutor(2) as pool:
        assert list(pool.map(solve, (0, 1))) == [30, 30]


@pytest.mark.parametrize("size", [1e-12, 1e-10, 1e-8, 1e-6])
def test_calls_that_differ_in_their_last_digits(size):
    rng = np.random.default_rng(1)

    def valley(x):
        return optimize.rosen(0.8 * x + 0.1)

    call = {"x0": np.zeros(4), "max_evaluations": 800, "seed": 0}
    result = minimize(lambda x: (3 + valley(x)) * (1 + size * rng.normal()), [(-4, 4)] * 4, **call)
    assert valley(result.x) < 1e-3


TIMES = np.linspace(0, 600, 90)
STEP = 2 * np.tanh((TIMES - 280) / 25) + 4 + np.random.default_rng(0).normal(0, 0.05, 90)


def step_residuals(p):
    return p[0] * np.tanh((TIMES - p[1]) / p[2]) + p[3] - STEP


@pytest.mark.parametrize("shift", [-300, -299.9999, 2e3, 2.46e6, 1.7e9, -5e11])
@pytest.mark.parametrize("which", [1, 2])
@pytest.mark.parametrize("has_box", [False, True])
def test_shifting_a_variable_does_not_change_the_answer(shift, which, has_box):
    guess, offset = np.array([1.5, 300, 35, 3.5]), shift * np.eye(4)[which]
    best = optimize.least_squares(step_residuals, guess).x
    reach = 3 * (guess + np.abs(offset))
    bounds = np.column_stack((guess + offset - reach, guess + offset + reach)) if has_box else None
    call = {"x0": guess + offset, "max_evaluations": 600, "seed": 0}
    result = minimize(lambda p: np.sum(step_residuals(p - offset) ** 2), bounds, **call)
    # The signs of the height and the width may both be reversed.
    assert np.abs(result.x - offset) == pytest.approx(best, rel=1e-3)


def test_a_shift_of_variables_that_only_the_constraints_bend():
    site = np.array([4.5e5, 5.4e6])
    in_range = {"type": "ineq", "fun": lambda x: 25 - np.sum((x - site) ** 2)}
    call = {"x0": site + 1, "constraints": in_range, "max_evaluations": 300, "seed": 0}
    assert minimize(lambda x: (x - site) @ [3, 4], **call).x - site == pytest.approx([-3, -4], 1e-3)


def test_a_parabola_in_calendar_years():
    years = np.arange(1990, 2025.0)
    data = 0.01 * (years - 1960) ** 2 + np.random.default_rng(0).normal(0, 1, years.size)
    least = np.sum((np.polynomial.Polynomial.fit(years, data, 2)(years) - data) ** 2)
    call = {"x0": np.zeros(3), "max_evaluations": 1500, "seed": 0}
    result = minimize(lambda p: np.sum((np.polyval(p, years) - data) ** 2), **call)
    assert result.fun == pytest.approx(least, rel=1e-4)


def test_a_guess_that_is_a_minimum_does_not_shrink_the_search():
    result = minimize(lambda x: min((x[0] - 3) ** 2, (x[0] - 7) ** 2 - 2), x0=[3.0], seed=0)
    assert result.x[0] == pytest.approx(7)


def test_a_fit_without_bounds_stops_and_says_what_it_tried():
    t = np.linspace(0, 10, 60)

    def peaks(p):
        return p[9] + sum(a * np.exp(-(((t - m) / s) ** 2)) for a, m, s in p[:9].reshape(3, 3))

    truth = np.array([3, 2, 0.7, 5, 5, 1.1, 2, 7.5, 0.8, 1])
    data = peaks(truth) + np.random.default_rng(0).normal(0, 0.05, t.size)
    least = 2 * optimize.least_squares(lambda p: peaks(p) - data, truth).cost
    result = minimize(lambda p: np.sum((peaks(p) - data) ** 2), x0=1.05 * truth, seed=0)
    assert result.status == "converged" and result.nfev < 15_000
    assert result.fun == pytest.approx(least, rel=1e-6)
    assert "local searches" in result.message and "may well be a better point" in result.message


def test_a_step_across_zero_does_not_crash_a_likelihood():
    sample = np.random.default_rng(0).normal(0, 0.05, 80)

    def deviance(p):
        return 80 * math.log(p[1]) + np.sum((sample - p[0]) ** 2) / (2 * p[1] ** 2)

    result = minimize(deviance, x0=[0, 0.1], max_evaluations=300, seed=0)
    assert result.x == pytest.approx([sample.mean(), sample.std()], rel=1e-4)


AIM = np.random.default_rng(0).normal(0, 1, 1500)
LARGE = {"fun": lambda x: (np.sum((x - AIM) ** 2), 2 * (x - AIM)), "jac": True, "x0": 0 * AIM}


@pytest.mark.parametrize(
    ("limits", "best"),
    [
        ({"bounds": optimize.Bounds(0, np.inf)}, np.maximum(AIM, 0)),
        (
            {"constraints": optimize.LinearConstraint(np.ones(1500), 300, 300)},
            AIM - AIM.mean() + 0.2,
        ),
        (
            {"constraints": optimize.NonlinearConstraint(lambda x: x @ x, 0, 4, lambda x: 2 * x)},
            2 * AIM / np.linalg.norm(AIM),
        ),
    ],
    ids=["bounds", "equality", "ball"],
)
def test_more_variables_than_slsqp_takes(limits, best):
    result = minimize(**LARGE, **limits, max_evaluations=400, seed=0)
    assert result.success and result.x == pytest.approx(best, abs=1e-5)


def test_too_many_constraints_for_a_local_search_are_named():
    rules = {"type": "ineq", "fun": lambda x: np.tile(x + 9, 3)}
    result = minimize(**LARGE, constraints=rules, max_evaluations=20, seed=0)
    assert "No local search was made" in result.message
