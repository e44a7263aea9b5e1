"""The built-in problems, against pygmo's CEC 2006, published values and steps done by hand."""

import itertools
import math
import pickle
import sys

import numpy as np
import pytest
from scipy.optimize import NonlinearConstraint, minimize

from thesis_core.problems import (
    ENGINEERING_PROBLEMS,
    THESIS_PROBLEMS,
    UNCONSTRAINED_PROBLEMS,
    get_problem,
)
from thesis_core.problems.catalogue import CEC2006_PROBLEMS, thesis_optimum
from thesis_core.problems.cec2006.elementary import cos_squared

HAS_PYGMO = sys.platform == "linux" and sys.version_info < (3, 15)
if HAS_PYGMO:
    import pygmo

needs_pygmo = pytest.mark.skipif(not HAS_PYGMO, reason="pygmo has no wheel for this platform")


def random_points(problem, count=200):
    return np.random.default_rng(0).uniform(
        problem.lower, problem.upper, (count, problem.dimension)
    )


def g17_surplus(x, h):
    """What the organisers' code for g17 adds to the objective of their report."""
    rate1 = (30, 31)[int(x[0] >= 300)]
    rate2 = (28, 29, 30)[int(x[1] >= 100) + int(x[1] >= 200)]
    return rate1 * h[0] + rate2 * h[1]


def test_the_collections_hold_what_they_should():
    assert tuple(f"g{k:02}" for k in range(1, 25)) == CEC2006_PROBLEMS
    assert set(CEC2006_PROBLEMS) - set(THESIS_PROBLEMS) == {"g20", "g22"}
    assert (len(ENGINEERING_PROBLEMS), len(UNCONSTRAINED_PROBLEMS)) == (4, 5)


@needs_pygmo
@pytest.mark.parametrize("name", CEC2006_PROBLEMS)
def test_formulas_and_bounds_agree_with_pygmo(name):
    problem, source = get_problem(name), pygmo.cec2006(int(name[1:]))
    oracle = pygmo.problem(source)
    np.testing.assert_array_equal([problem.lower, problem.upper], oracle.get_bounds())
    for x in [*random_points(problem), problem.best_x, source.best_known()]:
        f, g, h = problem.evaluate(x)
        if name == "g17":
            f += g17_surplus(x, h)
        assert (len(g), len(h)) == (oracle.get_nic(), oracle.get_nec())
        # Terms of up to 1e7 cancel in g16 and g22.
        rounding = 1e-8 if name in ("g16", "g22") else 1e-10
        np.testing.assert_allclose([f, *h, *g], oracle.fitness(x), rtol=1e-12, atol=rounding)


@needs_pygmo
@pytest.mark.parametrize("name", sorted({*CEC2006_PROBLEMS} - {"g20"}))
def test_the_optimum_of_the_tables_is_that_of_pygmo(name):
    source = pygmo.cec2006(int(name[1:]))
    expected = pygmo.problem(source).fitness(source.best_known())[0]
    assert thesis_optimum(name) == pytest.approx(expected, rel=1e-12)


def test_only_g17_is_judged_against_another_value_than_its_optimum():
    gaps = {name: thesis_optimum(name) - get_problem(name).best_f for name in THESIS_PROBLEMS}
    assert gaps.pop("g17") == pytest.approx((30 + 28) * 1e-4, abs=1e-10)
    assert not any(gaps.values())


@pytest.mark.parametrize(
    "name", [*THESIS_PROBLEMS, "g22", *ENGINEERING_PROBLEMS, *UNCONSTRAINED_PROBLEMS]
)
def test_the_best_point_is_feasible_and_has_the_best_value(name):
    problem = get_problem(name)
    x = problem.best_x
    assert (problem.lower <= x).all() and (x <= problem.upper).all()
    assert (x[problem.integrality] % 1 == 0).all()
    assert problem.violation(x) == 0
    assert problem.evaluate(x)[0] == pytest.approx(problem.best_f, rel=1e-11, abs=1e-15)
    assert problem.constrained == (name not in UNCONSTRAINED_PROBLEMS)


def test_g20_has_no_known_feasible_point():
    problem = get_problem("g20")
    assert problem.best_f is None
    assert 0.1 < problem.violation(problem.best_x) < 1


@pytest.mark.parametrize(
    ("name", "x"),
    [("g02", [0] * 20), ("g08", [0, 4]), ("g20", [0] * 24), ("tension_spring", [0.5, 0.5, 9])],
)
def test_an_undefined_point_is_infinitely_bad_and_raises_nothing(name, x):
    assert get_problem(name).violation(x) == math.inf


def test_g14_takes_zero_log_zero_as_zero():
    evaluate = get_problem("g14").evaluate
    assert evaluate([0] * 10)[0] == 0
    expected = -6.089 - 17.164 + 2 * math.log(0.5)
    assert evaluate([1, 1] + [0] * 8)[0] == pytest.approx(expected)
    assert evaluate([1, 1, 5e-324] + [0] * 7)[0] == pytest.approx(expected)


def test_g12_finds_the_nearest_of_its_729_balls():
    problem = get_problem("g12")
    centres = np.array(list(itertools.product(range(1, 10), repeat=3)))
    for x in [*random_points(problem), (0, 10, 4.5), (0.5, 9.5, 5.5)]:
        nearest = ((centres - x) ** 2).sum(axis=1).min()
        assert problem.evaluate(x)[1] == pytest.approx([nearest - 0.0625])


@pytest.mark.parametrize(
    ("x1", "x2", "cost"),
    [
        (299, 99, 30 * 299 + 28 * 99),
        (300, 100, 31 * 300 + 29 * 100),
        (400, 200, 31 * 400 + 30 * 200),
        (0, 1000, 30 * 1000),
    ],
)
def test_g17_changes_rate_at_its_thresholds(x1, x2, cost):
    assert get_problem("g17").evaluate([x1, x2, 340, 340, 0, 0])[0] == cost


@pytest.mark.parametrize("name", ENGINEERING_PROBLEMS)
def test_no_local_search_beats_the_best_known_design(name):
    problem = get_problem(name)
    scale = problem.best_x
    lower = np.where(problem.integrality, 1, problem.lower / scale)
    upper = np.where(problem.integrality, 1, problem.upper / scale)
    start = np.clip(1.02, lower, upper)
    sizes = np.maximum(abs(problem.evaluate(start * scale)[1]), 1)
    result = minimize(
        lambda z: problem.evaluate(z * scale)[0] / problem.best_f,
        start,
        method="SLSQP",
        bounds=list(zip(lower, upper, strict=True)),
        constraints=NonlinearConstraint(
            lambda z: problem.evaluate(z * scale)[1] / sizes, -np.inf, 0
        ),
        options={"ftol": 1e-13},
    )
    assert result.fun == pytest.approx(1, abs=1e-7)


@pytest.mark.parametrize(
    ("name", "x", "expected"),
    [
        ("sphere", [1, -2, 3], 14),
        ("rosenbrock", [-1, 2, 0], (100 + 4) + (1600 + 1)),
        ("rastrigin", [0.5, 1, -2], 20.25 + 1 + 4),
        ("ackley", [0.5, -0.5], 20 - 20 * math.exp(-0.1) + math.e - 1 / math.e),
        ("griewank", [math.pi, 2 * math.pi * math.sqrt(2)], 9 * math.pi**2 / 4000 + 2),
    ],
)
def test_unconstrained_functions_by_hand(name, x, expected):
    assert get_problem(name, len(x)).evaluate(x)[0] == pytest.approx(expected)


@pytest.mark.parametrize("name", UNCONSTRAINED_PROBLEMS)
def test_the_name_carries_the_dimension(name):
    assert get_problem(name).name == f"{name}_10"
    for problem in (
        get_problem(name, 33),
        get_problem(f"{name}_33"),
        get_problem(f"{name}_33", 33),
    ):
        assert (problem.name, problem.dimension) == (f"{name}_33", 33)
        assert problem.evaluate(problem.best_x)[0] == pytest.approx(0, abs=1e-15)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["g25"], "Unknown problem 'g25'.*g01.*welded_beam.*griewank"),
        (["G06"], "Did you mean 'g06'"),
        ([6], "Unknown problem 6"),
        ([["g06"]], "Unknown problem"),
        (["g06_3"], "Unknown problem"),
        (["g06", 3], "g06 has 2 variables"),
        (["sphere", 2.5], "dimension must be a whole number"),
        (["sphere", 0], "dimension must be a whole number"),
        (["sphere_0"], "dimension of sphere"),
        (["sphere_99999999999"], "dimension of sphere"),
        (["sphere_3", 4], "contradicts"),
        (["rosenbrock", 1], "dimension of rosenbrock"),
    ],
)
def test_a_bad_request_names_its_cause(arguments, message):
    with pytest.raises(ValueError, match=message):
        get_problem(*arguments)


@pytest.mark.parametrize("name", ["g06", "sphere"])
def test_editing_a_problem_leaves_the_next_one_alone(name):
    edited = get_problem(name)
    edited.lower[0] = edited.best_x[0] = edited.best_f = 99
    fresh = get_problem(name)
    assert 99 not in (fresh.lower[0], fresh.best_x[0], fresh.best_f)


@pytest.mark.parametrize("name", ["g19", "pressure_vessel", "ackley_3"])
def test_a_problem_survives_pickling(name):
    problem = get_problem(name)
    copied = pickle.loads(pickle.dumps(problem))
    assert (copied.name, copied.bounds) == (name, problem.bounds)
    assert copied.evaluate(problem.upper)[0] == problem.evaluate(problem.upper)[0]


def test_the_fast_squared_cosine_is_accurate():
    x = np.linspace(-10, 10, 4001)
    assert np.abs([cos_squared(each) for each in x] - np.cos(x) ** 2).max() < 1e-15
