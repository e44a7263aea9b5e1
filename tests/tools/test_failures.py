"""`on_failure="skip"`: simulations that raise."""

import csv
import json
from concurrent.futures import ThreadPoolExecutor

import numba
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize

from thesis_core import Problem
from thesis_tools import METHODS, last_result, minimize, read_runs, run_experiment, scipy_method

BOX, GOOD, BAD = [(-2, 2)] * 2, [-1.0, -1.0], [1.5, 0.0]
SKIP = {"on_failure": "skip", "seed": 1, "max_evaluations": 300}


class Simulation:
    """Least at (0.5, 0.5), or at (0.25, 0.25) with its constraint. It fails where x[0] > 1."""

    def __init__(self, constrained=True, raises=True, stop_at=None):
        self.constrained, self.raises, self.stop_at = constrained, raises, stop_at
        self.points = []

    def __call__(self, x):
        if len(self.points) == self.stop_at:
            raise KeyboardInterrupt
        self.points.append(x.tolist())
        if x[0] > 1 and self.raises:
            raise RuntimeError('no "mesh",\n=at all')
        f = np.nan if x[0] > 1 else np.sum((x - 0.5) ** 2)
        return f, [x.sum() - 0.5 + 0 * f] * self.constrained, []

    @property
    def failures(self):
        return sum(x[0] > 1 for x in self.points)


def solve(simulation, **keywords):
    return minimize(Problem(simulation, BOX), **SKIP | keywords)


@pytest.mark.parametrize("method", METHODS)
def test_a_skipped_call_is_the_same_as_nan(method):
    constrained = METHODS[method].handles_constraints
    raising = Simulation(constrained)
    result = solve(raising, method=method, x0=[0.99, -1])
    expected = solve(Simulation(constrained, raises=False), method=method, x0=[0.99, -1])
    assert_array_equal(result.history, expected.history)
    assert (result.failures, result.nfev) == (raising.failures, len(raising.points))
    assert result.failures > 0 == expected.failures


@pytest.mark.parametrize("method", METHODS)
def test_the_first_call_may_fail(method):
    simulation = Simulation(METHODS[method].handles_constraints)
    result = solve(simulation, method=method, x0=BAD)
    assert simulation.points[0] == BAD and simulation.points.count(BAD) == 1
    assert result.success and result.nfev == len(simulation.points) <= 300
    assert f"{simulation.failures} calls failed, the first at x = [1.5, 0]" in result.message
    assert result.message.endswith('with RuntimeError: no "mesh", =at all.')


@pytest.mark.parametrize("x0", [GOOD, BAD])
@pytest.mark.parametrize("bounds", [BOX, None])
def test_constraints_that_raise_and_batches_give_the_serial_result(x0, bounds):
    def room(x):
        if np.any(x[0] > 1):
            raise OSError("no output file")
        return np.array([0.5 - x[0] - x[1], 9 - x[1]])

    def run(**keywords):
        call = {"x0": x0, "constraints": {"type": "ineq", "fun": room}, **SKIP, **keywords}
        return minimize(lambda x: (x[0] - 0.5) ** 2 + (x[1] - 0.5) ** 2, bounds, **call)

    serial = run()
    assert_allclose(serial.x, [0.25, 0.25], atol=1e-5)
    with ThreadPoolExecutor(2) as pool:
        for result in run(vectorized=True), run(workers=map), run(workers=pool):
            assert_array_equal(result.history, serial.history)
            assert result.failures == serial.failures > 0


def test_a_gradient_that_raises_is_replaced_by_differences():
    call = {"x0": GOOD, "jac": lambda x: 1 / 0}
    result = minimize(lambda x: x @ x, BOX, **call, **SKIP)
    assert result.fun < 1e-10 and "ZeroDivisionError" in result.message
    with pytest.raises(ZeroDivisionError):
        minimize(lambda x: x @ x, BOX, **call)


@pytest.mark.parametrize("method", ["auto", "edpr"])
def test_a_compiled_function_may_raise(method):
    @numba.njit
    def bowl(x):
        if x[0] > 1:
            raise ValueError("too wide")
        return x[0] ** 2 + x[1] ** 2

    result = minimize(bowl, BOX, method=method, **SKIP)
    assert result.fun < 0.1 and "ValueError: too wide" in result.message


@pytest.mark.parametrize("method", ["auto", "edpr"])
@pytest.mark.parametrize("budget, calls", [(1, 1), (40, 40), (None, 1000)])
def test_if_every_call_fails_the_first_error_is_raised(method, budget, calls, tmp_path):
    errors = []

    def broken(x):
        errors.append(NameError(len(errors)))
        raise errors[-1]

    call = SKIP | {"method": method, "max_evaluations": budget, "log": tmp_path / "calls.csv"}
    with pytest.raises(NameError, match="Every call failed") as caught:
        minimize(broken, BOX, **call)
    assert caught.value is errors[0] and len(errors) == last_result().nfev == calls
    mended = minimize(lambda x: x @ x, BOX, **call | {"max_evaluations": 5})
    assert mended.success and not mended.failures


def test_points_that_a_guard_withholds_do_not_hide_that_every_call_failed():
    guard = optimize.LinearConstraint([1, 0], ub=0, keep_feasible=True)
    with pytest.raises(ZeroDivisionError):
        minimize(lambda x: 1 / 0, BOX, constraints=guard, **SKIP)


@pytest.mark.parametrize("kind", [KeyboardInterrupt, SystemExit])
def test_a_request_to_stop_is_never_skipped(kind):
    def stop(x):
        raise kind

    with pytest.raises(kind):
        minimize(stop, BOX, **SKIP)
    with pytest.raises(ZeroDivisionError):
        minimize(np.sum, BOX, callback=lambda result: 1 / 0, **SKIP)


@pytest.mark.parametrize("method", ["auto", "hedspr"])
@pytest.mark.parametrize("x0", [GOOD, BAD])
def test_a_resumed_log_meets_no_failed_point_again(method, x0, tmp_path):
    call = {"method": method, "x0": x0, "log": tmp_path / "calls.csv"}
    whole, before, after = Simulation(), Simulation(stop_at=120), Simulation()
    expected = solve(whole, **call | {"log": None})
    with pytest.raises(KeyboardInterrupt):
        solve(before, **call)
    result = solve(after, **call)
    assert before.failures and before.points + after.points == whole.points
    assert (result.message, result.fun) == (expected.message, expected.fun)
    with call["log"].open() as file:
        marks = [json.loads(row["settings"] or "{}") for row in csv.DictReader(file)]
    assert ["failure" in each for each in marks] == [x[0] > 1 for x in whole.points]


def test_a_run_that_crashed_goes_on_from_its_log_with_skip(tmp_path):
    call, before, after = {"x0": GOOD, "log": tmp_path / "calls.csv"}, Simulation(), Simulation()
    with pytest.raises(RuntimeError):
        solve(before, **call, on_failure="raise")
    assert solve(after, **call).nfev == len(before.points) - 1 + len(after.points) == 300


def test_scipy_method_takes_it_as_an_option():
    simulation = Simulation(constrained=False)
    options = {"on_failure": "skip", "maxfev": 300}
    call = {"bounds": BOX, "method": scipy_method, "options": options}
    result = optimize.minimize(lambda x: simulation(x)[0], BAD, **call)
    assert result.fun < 1e-10 and result.failures == simulation.failures


@pytest.mark.parametrize(
    "keywords, words",
    [
        ({"on_failure": "Skip"}, "Did you mean 'skip'"),
        ({"on_failure": None}, "on_failure"),
        *(({"call_timeout": bad}, "call_timeout") for bad in (0, -1, np.nan, "5", True)),
    ],
)
def test_bad_arguments_are_named(keywords, words):
    with pytest.raises(ValueError, match=words):
        minimize("g06", **keywords)
    with pytest.raises(ValueError, match=words):
        run_experiment("g06", "edpr", **keywords)


@pytest.mark.parametrize("threaded", [False, True])
def test_an_error_in_an_experiment_names_a_run_that_repeats_it(threaded):
    simulation = Simulation()
    study = {"wing": Problem(simulation, BOX)}, {"mine": "edpr"}
    with ThreadPoolExecutor(1) as pool, pytest.raises(RuntimeError) as caught:
        run_experiment(*study, runs=1, executor=pool if threaded else None, progress=False)
    (note,) = caught.value.__notes__
    assert "run 0 of method 'mine' on problem 'wing'" in note
    again, seed = Simulation(), int(note.split("seed=")[1].split()[0])
    with pytest.raises(RuntimeError):
        minimize(Problem(again, BOX), method="edpr", seed=seed)
    assert again.points == simulation.points


def test_an_experiment_skips_failures_as_minimize_does(tmp_path):
    problem, store = Problem(Simulation(), BOX, name="wing"), tmp_path / "runs.csv"
    runs = run_experiment(problem, ["edpr", "auto"], 4, store=store, progress=False, **SKIP)
    for row in runs.itertuples():
        assert row.f == solve(Simulation(), method=row.algorithm, seed=row.seed).fun
    assert read_runs(store).equals(runs)
