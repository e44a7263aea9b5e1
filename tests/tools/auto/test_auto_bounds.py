"""Missing and huge bounds, and ranges of many decades."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import Bounds, LinearConstraint

from thesis_core import Problem
from thesis_tools import minimize, run_experiment

INF = np.inf


def bowl(x):
    return ((x - [3, -40]) ** 2).sum()


@pytest.mark.parametrize(
    "bounds", [None, [(None, None)] * 2, [(0, INF), (None, 0)], Bounds(), Bounds(-50, 50)]
)
def test_ways_to_leave_bounds_out(bounds):
    assert_allclose(minimize(bowl, bounds, x0=[1, -1], seed=0).x, [3, -40], atol=1e-6)


@pytest.mark.parametrize(
    ("x0", "optimum"), [(0, 3e7), (1e-9, 2.0), (1e-7, 4e-7), (5e8, 2e9), (1e6, 1e-2), (1, 6e11)]
)
def test_the_optimum_may_lie_at_another_scale(x0, optimum):
    def distance(x):
        return ((x / optimum - [1, 2]) ** 2).sum()

    result = minimize(distance, x0=[x0, x0], seed=0, max_evaluations=4000)
    assert result.success and result.fun < 1e-10


@pytest.mark.parametrize("far", [None, 1e10, 1e3])
def test_a_good_guess_is_not_wasted(far):
    t = np.linspace(0, 6, 60)

    def ringing(p):
        return p[0] * np.cos(p[1] * t + p[2]) / (1 + (p[3] * t) ** 2)

    data, bounds = ringing([3, 7, 0.5, 0.4]), [(far and -far, far)] * 4
    call = {"x0": [2, 6.8, 0.3, 0.5], "seed": 0, "max_evaluations": 400}
    assert minimize(lambda p: ((ringing(p) - data) ** 2).sum(), bounds, **call).fun < 1e-10


def test_the_search_goes_beyond_the_basin_of_x0():
    result = minimize(lambda x: min((x[0] - 1) ** 2, (x[0] + 14) ** 2 - 5), x0=[1.5], seed=0)
    assert result.x[0] == pytest.approx(-14)


def test_hock_and_schittkowski_6_and_39():
    parabola = {"type": "eq", "fun": lambda x: 10 * (x[1] - x[0] ** 2)}
    result = minimize(lambda x: (1 - x[0]) ** 2, x0=[-1.2, 1], constraints=parabola, seed=0)
    assert_allclose(result.x, [1, 1], atol=1e-5)
    rules = {
        "type": "eq",
        "fun": lambda x: [x[1] - x[0] ** 3 - x[2] ** 2, x[0] ** 2 - x[1] - x[3] ** 2],
    }
    result = minimize(lambda x: -x[0], x0=[2] * 4, constraints=rules, seed=0)
    assert result.fun == pytest.approx(-1, abs=1e-9)


@pytest.mark.filterwarnings("ignore:overflow")
@pytest.mark.parametrize(
    "call",
    [
        {"fun": lambda x: x[0] + x[1] ** 2},
        {"fun": lambda x: -np.log(x[0]) + x[1] ** 2, "bounds": [(1e-3, None), (-1, 1)]},
        {"fun": lambda x: -np.exp(x[0]) + x[1] ** 2},
        {"fun": lambda x: x[0] * x[1]},
        {"fun": lambda x: -x.sum(), "constraints": LinearConstraint([1, -1], 1, 1)},
        {
            "fun": lambda x: -x.sum(),
            "constraints": LinearConstraint([1, -2], ub=1),
            "integrality": 1,
        },
    ],
)
def test_an_unbounded_objective_is_named(call):
    result = minimize(**call, x0=[2.0, 1.0], seed=0)
    assert (result.success, result.status) == (False, "unbounded")
    assert "unbounded" in result.message and result.nfev < 20_000


@pytest.mark.parametrize("slope", [1, 2, -0.3])
def test_a_valley_that_falls_for_ever_has_not_converged(slope):
    result = minimize(lambda x: (x[0] - slope * x[1]) ** 2 - x[0], x0=[0.0, 0.0], seed=0)
    assert (result.success, result.status) == (False, "unbounded")


def test_a_valley_with_a_distant_floor_has():
    result = minimize(lambda x: (x[0] - x[1]) ** 2 - x[0] + x[0] ** 2 / 2e7, x0=[0.0, 0.0], seed=0)
    assert result.status == "converged" and result.fun == pytest.approx(-5e6)


@pytest.mark.parametrize("unit", [1e-9, 1e-15])
@pytest.mark.parametrize("floor", [(None, None), (0, None)])
def test_a_guess_of_zero_for_a_tiny_variable(unit, floor):
    times = np.linspace(0, 5, 40)

    def misfit(p):
        decay = p[0] * np.exp(-p[1] * times) + p[2]
        return np.sum((decay / unit - 3 * np.exp(-1.3 * times) - 0.2) ** 2)

    bounds = [(None, None), (0, 50), floor]
    result = minimize(misfit, bounds, x0=[2 * unit, 1, 0], seed=0, max_evaluations=2000)
    assert result.x == pytest.approx([3 * unit, 1.3, 0.2 * unit], rel=1e-4, abs=0)


def test_an_overflow_far_from_x0_is_a_failed_point():
    def chain(x):
        return math.exp(x[0] - 50) + math.exp(50 - x[0])

    assert minimize(chain, x0=[80], seed=0, max_evaluations=500).fun == pytest.approx(2)
    with pytest.raises(OverflowError):
        minimize(chain, [(-1e4, 1e4)], x0=[80], seed=0, max_evaluations=500)


def test_an_x0_outside_the_box_is_moved_in():
    points = []
    with pytest.warns(UserWarning, match=r"x0\[1\] = 7.0 is outside") as caught:
        minimize(lambda x: points.append(x) or bowl(x), Bounds(0, 5), x0=[1, 7], max_evaluations=1)
    assert points[0].tolist() == [1, 5] and caught[0].filename == __file__


def test_what_needs_a_box_says_so():
    with pytest.raises(ValueError, match="'edpr' needs a box"):
        minimize(bowl, x0=[1, 1], method="edpr")
    with pytest.raises(ValueError, match=r"bounds\[1\].*x0"):
        minimize(bowl, [(0, 1), (0, None)])
    with pytest.raises(ValueError, match="finite"):
        run_experiment(Problem(lambda x: (0, [], []), [(0, INF)]), "auto")


@pytest.mark.parametrize("seed", range(3))
def test_a_range_of_many_decades_is_searched_in_its_logarithm(seed):
    def well(k):
        return -np.exp(-((np.log10(k) - [-7.3, 1.6, -2.2]) ** 2).sum() / 2)

    bounds = [(1e-10, 1), (1e-2, 1e8), (1e-5, 1e5)]
    result = minimize(well, bounds, seed=seed, max_evaluations=4000, target=-1 + 1e-8)
    assert result.status == "target"
