"""Errors at far points, which a search chose because a bound was missing."""

import csv
import math
from concurrent.futures import ThreadPoolExecutor

import numba
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize

from thesis_tools import last_result, minimize, scipy_method

CALL = {"x0": [1.5, 2.5], "seed": 1, "max_evaluations": 300}


def entropy(x):
    """Least at (1, 2), and undefined unless both are positive."""
    return x[0] - math.log(x[0]) + x[1] - 2 * math.log(x[1])


def by_cholesky(x):
    logs = 2 * np.log(np.diag(np.linalg.cholesky(np.diag(x))))
    return x.sum() - logs @ [1, 2]


def by_division(x):
    return entropy(x) if min(x) > 0 else 1 / 0


class Counted:
    """`entropy`, which raises `error` from call number `stop_at` on."""

    def __init__(self, stop_at=math.inf, error=None):
        self.stop_at, self.error, self.points = stop_at, error, []

    def __call__(self, x):
        self.points.append(x.tolist())
        if len(self.points) >= self.stop_at:
            raise self.error
        return entropy(x)


@pytest.mark.parametrize(
    "function, quoted",
    [(entropy, "ValueError"), (by_cholesky, "LinAlgError"), (by_division, "ZeroDivisionError")],
)
def test_a_script_that_works_with_scipy_goes_on_working(function, quoted):
    theirs = optimize.minimize(function, CALL["x0"])
    ours = optimize.minimize(function, CALL["x0"], method=scipy_method)
    assert_allclose(ours.x, theirs.x, atol=1e-4)
    assert ours.success and f"{ours.failures:,} calls failed" in ours.message
    assert f"with {quoted}: " in ours.message


def test_a_compiled_function_and_a_constraint_may_raise_too():
    @numba.njit
    def compiled(x):
        if x[0] < 0:
            raise ValueError("negative")
        return (x[0] - 1) ** 2 + (x[1] - 2) ** 2

    constraint = {"type": "ineq", "fun": lambda x: 9 - entropy(x)}
    results = minimize(compiled, **CALL), minimize(compiled.py_func, constraints=constraint, **CALL)
    for result in results:
        assert result.failures and result.fun < 1e-10


def test_a_gradient_may_raise_far_away():
    def gradient(x):
        if abs(x[0] - 1) > 1:
            raise FloatingPointError("far")
        return 2 * (x - [1, 2])

    result = minimize(lambda x: np.sum((x - [1, 2]) ** 2), jac=gradient, **CALL)
    assert result.fun < 1e-10 and "FloatingPointError: far" in result.message


@pytest.mark.parametrize("budget", range(150, 156))
def test_rechecks_are_counted_and_keep_to_the_budget_in_batches_too(budget):
    call, serial, batched = CALL | {"max_evaluations": budget}, Counted(), Counted()
    expected = minimize(serial, **call)
    with ThreadPoolExecutor(1) as pool:
        result = minimize(batched, workers=pool, **call)
    assert len(serial.points) == len(batched.points) == result.nfev == budget
    assert result.failures == expected.failures > 0
    assert_array_equal(result.history, expected.history)


def test_a_vectorised_call_fails_only_at_the_points_to_blame():
    result = minimize(lambda x: [entropy(column) for column in x.T], vectorized=True, **CALL)
    assert result.failures == minimize(entropy, **CALL).failures > 0


@pytest.mark.parametrize("kind", [ValueError, OverflowError, RuntimeError])
@pytest.mark.parametrize("stop_at", [1, 3, 200, 201, 202, 203])
def test_an_error_that_is_meant_to_stop_the_run_arrives_unchanged(kind, stop_at):
    function = Counted(stop_at, kind("enough"))
    with pytest.raises(kind) as caught:
        minimize(function, **CALL)
    assert caught.value is function.error
    assert not vars(caught.value) and caught.value.__context__ is None
    assert len(function.points) <= stop_at + 1
    assert stop_at < 200 or last_result().fun == pytest.approx(entropy([1, 2]))


def test_an_error_within_a_full_box_reaches_the_user():
    with pytest.raises(ValueError, match="math domain|expected a positive"):
        minimize(entropy, [(-9, 9)] * 2, **CALL)


@pytest.mark.parametrize("stop_at", [200, 201, 202])
@pytest.mark.parametrize("error", [KeyboardInterrupt(), ValueError("the licence has expired")])
def test_a_log_resumes_across_failures_and_keeps_no_error_that_stopped_it(stop_at, error, tmp_path):
    log, whole, after = tmp_path / "calls.csv", Counted(), Counted()
    expected = minimize(whole, **CALL)
    with pytest.raises(type(error)):
        minimize(Counted(stop_at, error), log=log, **CALL)
    result = minimize(after, log=log, **CALL)
    assert (result.message, result.fun) == (expected.message, expected.fun)
    assert len(after.points) <= 300 - stop_at + 2
    with log.open() as file:
        assert [
            [float(row["x0"]), float(row["x1"])] for row in csv.DictReader(file)
        ] == whole.points


def test_a_search_that_leaves_the_log_counts_its_failures_and_rechecks(tmp_path):
    log, after = tmp_path / "calls.csv", Counted()
    first = minimize(entropy, log=log, **CALL)
    longer = CALL | {"max_evaluations": 400}
    result = minimize(after, log=log, jac=lambda x: 1 - [1, 2] / x, **longer)  # takes another path
    assert "first 300 calls are an earlier search's" in result.message
    assert len(after.points) == 100 and result.failures >= first.failures > 0
