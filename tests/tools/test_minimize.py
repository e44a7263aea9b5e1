"""`minimize` takes what SciPy's users have, and names what is wrong with the rest."""

import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numba
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

from thesis_core import Problem
from thesis_tools import minimize
from thesis_tools.problems.scipy_style import ScipyProblem

BOX = [(-3, 3)] * 2
INF = np.inf


def bowl(x, centre=0.0):
    return (x[0] - centre) * (x[0] - centre) + x[1] * x[1]


def pair(x):
    return x[0] + x[1], x[0] - x[1]


def edpr(fun=bowl, bounds=BOX, **keywords):
    return minimize(fun, bounds, **{"method": "edpr", "seed": 1} | keywords)


@pytest.mark.parametrize(
    ("constraints", "optimum"),
    [
        ({"type": "ineq", "fun": lambda x: x[0] - 1}, (1, 0)),
        ({"type": "eq", "fun": lambda x, c: x[1] - c, "args": (2,), "jac": None}, (0, 2)),
        ({"type": "ineq", "fun": lambda x: x - 1}, (1, 1)),
        (NonlinearConstraint(sum, 2, INF), (1, 1)),
        (NonlinearConstraint(pair, [-INF, 2], [-2, 2]), (0, -2)),
        (NonlinearConstraint(pair, 1, 2), (1, 0)),
        (LinearConstraint([1, 1], ub=-2), (-1, -1)),
        (LinearConstraint(sparse.eye_array(2), [1, 2], [3, 3]), (1, 2)),
        (Bounds([1, -1], [2, 1]), (1, 0)),
        ([LinearConstraint([0, 1], 1, 1), {"type": "ineq", "fun": lambda x: -1 - x[0]}], (-1, 1)),
    ],
)
@pytest.mark.parametrize("method", ["edpr", "auto"])
def test_scipys_constraints(constraints, optimum, method):
    result = edpr(constraints=constraints, method=method, max_evaluations=12_000)
    assert result.success
    assert_allclose(result.x, optimum, atol=2e-3)


def test_bounds_args_integrality_and_tolerance():
    assert_allclose(edpr(bounds=Bounds(-3, [3, 3]), args=(1.4,)).x, (1.4, 0), atol=1e-5)
    assert_allclose(edpr(args=1.4, integrality=[True, False]).x, (1, 0), atol=1e-5)
    equality = {"type": "eq", "fun": lambda x: x[0] - 1}
    assert edpr(constraints=equality, tolerance=0.25).x[0] == pytest.approx(0.75, abs=1e-5)
    assert minimize("g11", seed=1, tolerance=0.01).fun == pytest.approx(0.74, abs=1e-4)


def test_every_integer_is_equally_likely_at_first():
    options = {"population_size": 3000, "max_generations": 1}
    values = edpr(sum, [(0, 2)], integrality=True, options=options).population[:, 0]
    assert_allclose(np.bincount(values.astype(int)) / 3000, 1 / 3, atol=0.03)


def test_seeds_in_every_form():
    unseeded = edpr(seed=None)
    assert_array_equal(edpr(seed=unseeded.seed).history, unseeded.history)
    assert_array_equal(edpr(seed=None, rng=5).history, edpr(seed=5).history)
    shared = np.random.default_rng(1)
    first, second = edpr(seed=None, rng=shared), edpr(seed=shared)
    assert first.seed == edpr(seed=np.random.default_rng(1)).seed != second.seed


def test_a_callback_may_stop_by_raising_and_its_errors_pass():
    def halt(*, intermediate_result):
        raise StopIteration

    assert edpr(callback=halt).nfev == 60
    with pytest.raises(ZeroDivisionError):
        edpr(callback=lambda result: 1 / 0)


def test_the_message_names_the_row_that_is_violated():
    result = edpr(
        constraints=[LinearConstraint([1, 0], -9, 9), NonlinearConstraint(pair, [-9, 8], 9)]
    )
    assert "violates constraints[1][1] by 2." in result.message


def changing(x):
    return 0, [1] * (1 + (x[0] > 0)), []


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"bounds": None}, "bounds are missing"),
        ({"bounds": []}, "bounds have shape"),
        ({"bounds": [0, 1]}, "bounds have shape"),
        ({"bounds": [(0, 1), (0, INF)]}, r"bounds\[1\].*not finite"),
        ({"bounds": [(0, None)]}, r"bounds\[0\].*not finite"),
        ({"bounds": [(1, 0)]}, r"bounds\[0\].*reversed"),
        ({"bounds": [(0, 1e200)]}, "Rescale"),
        ({"bounds": [(0, 1)] * 100_001}, "limit is 100,000"),
        ({"x0": [0, 4]}, r"x0\[1\].*outside"),
        ({"x0": [0, np.nan]}, r"x0\[1\].*outside"),
        ({"x0": [0]}, "x0 has shape"),
        ({"bounds": [(0.2, 0.8)], "integrality": [1]}, "integrality.*hold none"),
        ({"integrality": [1, 0, 1]}, "integrality must"),
        ({"method": "EDPR"}, "Unknown method.*Did you mean 'edpr'"),
        ({"options": {"population": 9}}, "Did you mean 'population_size'"),
        ({"options": {"population_size": 3}}, "population_size.*from 4"),
        ({"options": {"pf": (0.5, 0.1)}}, "pf.*pair"),
        ({"options": {"bound_rule": "wrap"}}, "bound_rule.*clip, reflect"),
        ({"method": "hedspr", "options": {"simplex_dimension": 60}}, "simplex_dimension"),
        ({"max_evaluations": 0}, "max_evaluations"),
        ({"max_evaluations": 2.5}, "max_evaluations"),
        ({"target": np.nan}, "target"),
        ({"tolerance": -1}, "tolerance"),
        ({"seed": -1}, "seed"),
        ({"rng": 1}, "seed or rng"),
        ({"callback": lambda x, convergence: None}, "callback.*one argument"),
        ({"constraints": [bowl]}, r"constraints\[0\].*NonlinearConstraint"),
        ({"constraints": {"type": "le", "fun": bowl}}, "type.*ineq, eq"),
        ({"constraints": LinearConstraint([1, 1, 1], 0, 1)}, "3 columns"),
        ({"constraints": NonlinearConstraint(bowl, 1, 0)}, "nothing satisfies"),
        ({"constraints": NonlinearConstraint(pair, [0, 0, 0], 1)}, "returned 2 values"),
        ({"constraints": NonlinearConstraint(lambda x: changing(x)[1], 0, 1)}, "shape.*changed"),
        ({"fun": lambda x: x}, "fun.*one number"),
        ({"fun": lambda x: None}, "fun.*None"),
        ({"fun": lambda x: "1"}, "real numbers"),
        ({"fun": lambda x: 1j}, "real numbers"),
        ({"fun": changing}, r"Problem\(function, bounds\)"),
        ({"fun": Problem(bowl, BOX), "bounds": None}, r"\(f, g, h\)"),
        ({"fun": Problem(changing, BOX), "bounds": None}, "shape.*changed"),
        ({"fun": Problem(changing, BOX)}, "its own bounds"),
        ({"workers": 2}, "cannot batch.*auto"),
        ({"vectorized": True}, "cannot batch"),
        ({"method": "auto", "workers": 0}, "workers"),
        ({"method": "auto", "vectorized": True, "fun": lambda x: 0.0}, "vectorized=True"),
    ],
)
def test_bad_input_is_named(keywords, message):
    with pytest.raises(ValueError, match=message):
        edpr(**keywords)


def ripples(x):
    return bowl(x) + x[0] * x[1] * x[1] * x[1]


def batched(**keywords):
    constraints = [NonlinearConstraint(pair, [1, -INF], 2), LinearConstraint([0.3, 0.7], ub=2)]
    call = {"constraints": constraints, "seed": 3, "max_evaluations": 700} | keywords
    return minimize(call.pop("fun", ripples), BOX, **call)


def assert_same(a, b):
    assert_array_equal(a.history, b.history)
    assert_array_equal(a.x, b.x)
    assert (a.nfev, a.message) == (b.nfev, b.message)


def test_batches_give_the_same_result_within_the_budget():
    sizes = []
    expected = batched()
    assert_same(
        batched(fun=lambda x: sizes.append(x.shape) or ripples(x), vectorized=True), expected
    )
    assert {rows for rows, _ in sizes} == {2}
    assert len(sizes) < sum(columns for _, columns in sizes) == 700
    assert_same(batched(workers=map), expected)
    with ThreadPoolExecutor(2) as pool:
        assert_same(batched(workers=pool), expected)
        assert pool.submit(abs, -1).result() == 1  # still open
    lock = threading.Lock()  # cannot be pickled, so threads take the work
    assert_same(batched(fun=lambda x: lock and ripples(x), workers=2), expected)


@pytest.mark.slow
def test_worker_processes_take_a_lambda_and_pass_errors_on():
    assert_same(batched(fun=lambda x: x[0] * x[1], workers=2), batched(fun=np.prod))
    with pytest.raises(ZeroDivisionError):
        batched(fun=lambda x: 1 / 0, workers=2)


@pytest.mark.slow
def test_compiled_functions_run_without_python_and_agree_with_it():
    def formula(x, limit):
        if x[1] > limit:
            raise ZeroDivisionError("mine")
        outputs = x[0] * x[0] + x[1], np.array([1 - x[0]]), (x[1] - 1, 0)
        x[:] = 0
        return outputs

    jitted = numba.njit(formula)
    compiled, plain = (Problem(f, BOX, args=(9.0,)) for f in (jitted, formula))
    assert compiled.native() is not None
    assert_same(edpr(compiled, None), edpr(plain, None))
    with pytest.raises(ZeroDivisionError, match="mine"):
        edpr(Problem(jitted, BOX, args=(2.0,)), None)

    def scipy_form(wrap):
        rows = NonlinearConstraint(wrap(pair), [1, 9], [1, INF]), LinearConstraint([1, 0], -1, 1)
        return {"fun": wrap(bowl), "args": (0.5,), "constraints": rows}

    form = scipy_form(numba.njit)
    assert ScipyProblem(form["fun"], BOX, form["constraints"], args=(0.5,)).native() is not None
    assert_same(edpr(**form), edpr(**scipy_form(lambda f: f)))
    with pytest.raises(ValueError, match="one number"):
        edpr(numba.njit(lambda x: x))


ENDLESS = """
from thesis_tools import minimize
options = {"f_tolerance": 0, "x_tolerance": 0, "pf": 0.5}
minimize("g02", method="edpr", max_evaluations=99)
threading.Timer(0.2, print, ["started"], {"flush": True}).start()
minimize("g02", method="edpr", max_evaluations=10**15, options=options | {"population_size": 9999})
"""


@pytest.mark.slow
def test_ctrl_c_stops_compiled_code():
    prelude = "import signal, threading; signal.signal(signal.SIGINT, signal.default_int_handler)"
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", prelude + ENDLESS], **pipes) as child:
        try:
            assert child.stdout.readline() == "started\n"
            child.send_signal(signal.SIGINT)
            errors = child.communicate(timeout=60)[1]
        finally:
            child.kill()
    assert errors.endswith("KeyboardInterrupt\n")
    assert "Exception ignored" not in errors
