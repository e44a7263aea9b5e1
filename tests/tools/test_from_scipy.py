"""SciPy's users: through its own `minimize`, and with its calls pasted into ours."""

import pickle
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize
from scipy.optimize import Bounds, LinearConstraint, OptimizeWarning, rosen, rosen_der

from thesis_tools import minimize, scipy_method

BOX, X0 = [(-3, 3)] * 2, [-1.2, 1.0]


def through_scipy(fun=rosen, x0=X0, **keywords):
    return optimize.minimize(fun, x0, method=scipy_method, **{"bounds": BOX} | keywords)


def test_one_changed_argument_gives_slsqps_answer_in_scipys_form():
    call = {
        "fun": lambda x, aim: np.sum((x - aim) ** 2),
        "x0": [2, 0],
        "args": [1, 2.5],  # not a tuple, so SciPy passes it whole
        "bounds": Bounds([0, 0], [9, 9]),
        "constraints": [
            {"type": "ineq", "fun": lambda x, c: x[0] - 2 * x[1] + c, "args": np.array([2])},
            LinearConstraint([1, 2], ub=6),
        ],
        "tol": 1e-10,
    }
    theirs = optimize.minimize(**call, method="SLSQP")
    ours = optimize.minimize(**call, method=scipy_method)
    assert_allclose(ours.x, theirs.x, atol=1e-6)
    assert (ours.success, ours.status) == (True, 0) and ours.nit > 0 and isinstance(ours.fun, float)
    assert optimize.minimize(**call, method=scipy_method).nfev == ours.nfev


HUGE = sys.float_info.max
NAMED = {"type": "ineq", "fun": lambda x: 1 - x[0], "name": "width"}


@pytest.mark.parametrize(
    "call",
    [
        {"bounds": [(0, 1)]},
        {"bounds": [(-HUGE, 1), (0, HUGE)]},
        {"bounds": Bounds(-1e300, [1, 1e300])},
        {"bounds": [(np.array([0]), np.array([1.0])), (0, None)]},
        {"bounds": np.array([(None, 1), (0, None)], dtype=float)},
        {"constraints": NAMED},
        {"constraints": {"first": NAMED}.values()},
    ],
)
def test_what_slsqp_takes_is_taken(call):
    call = {"fun": lambda x: np.sum((x - 1.5) ** 2), "x0": [0.5, 0.5], **call}
    ours = optimize.minimize(**call, method=scipy_method, options={"maxfev": 100})
    assert_allclose(ours.x, optimize.minimize(**call, method="SLSQP").x, atol=1e-5)


@pytest.mark.parametrize("bounds", [(0, 1), [], [(0, 1, 2)] * 2, [(0, 1)] * 3, [(1, 0)]])
def test_bounds_that_slsqp_refuses_are_refused(bounds):
    with pytest.raises(ValueError, match="bounds|x0"):
        through_scipy(bounds=bounds)


@pytest.mark.parametrize("joined", [False, True])
def test_a_gradient_saves_calls_and_all_are_counted(joined):
    calls = []

    def fun(x):
        calls.append(x)
        return (rosen(x), rosen_der(x)) if joined else rosen(x)

    call = {"x0": np.zeros(8), "bounds": None, "options": {"target": 1e-8}}
    result = through_scipy(fun, jac=joined or rosen_der, hess=optimize.rosen_hess, **call)
    assert result.success and len(calls) == result.nfev < through_scipy(**call).nfev / 2
    assert 0 < result.njev <= result.nfev


def test_scipys_limits_cap_a_search_that_stops_by_itself():
    free = through_scipy()
    assert through_scipy(options={"maxiter": 10**6, "maxfev": sys.maxsize}).nfev == free.nfev
    for options, status, field, count in [
        ({"maxiter": 2}, 1, "nit", 2),
        ({"maxiter": 2, "max_evaluations": 10**5}, 1, "nit", 2),
        ({"maxfev": 20}, 2, "nfev", 20),
        ({"maxfun": 20, "max_evaluations": 99}, 2, "nfev", 20),
        ({"maxiter": 0}, 2, "nfev", 1),
    ]:
        result = through_scipy(options=options)
        assert (result.success, result.status, result[field]) == (False, status, count)


def test_a_spent_budget_is_a_success_only_once_f_has_levelled_off():
    short, long = (through_scipy(options={"max_evaluations": n, "seed": 3}) for n in (30, 2000))
    assert (short.success, short.nfev, long.success, long.nfev) == (False, 30, True, 2000)
    assert long.fun < 1e-9
    assert through_scipy(options={"maxiter": 200}).success
    assert not through_scipy(options={"method": "edpr", "max_evaluations": 600}).success


def test_making_no_headway_is_not_levelling_off():
    def narrow(x):
        return 5.43 + np.sum((x - 0.01) ** 2) * 1e5

    call = {"x0": np.zeros(20), "bounds": [(-1e3, 1e3)]}
    result = through_scipy(narrow, **call, options={"maxfev": 3000, "local": False})
    assert result.nit >= 10 and result.fun == narrow(call["x0"])
    assert (result.success, result.status, result.local_minimum) == (False, 2, False)


def test_a_guess_that_is_already_the_minimum_is_a_success():
    assert through_scipy(x0=[1, 1], options={"max_evaluations": 1000}).success


def test_the_search_ends_before_lmfit_would_abort_it():
    class Minimizer:  # as lmfit's: it raises past its limit, and calls again at the answer
        max_nfev, nfev = 50, 0

        def penalty(self, x):
            self.nfev += 1
            assert self.nfev <= self.max_nfev
            return rosen(x)

        def scalar_minimize(self):
            return self.penalty(through_scipy(self.penalty, options={"maxiter": 100}).x)

    fit = Minimizer()
    assert fit.scalar_minimize() < rosen(X0) and fit.nfev == 50


def test_an_infeasible_problem_is_no_success():
    result = through_scipy(constraints={"type": "ineq", "fun": lambda x: -1 - x @ x})
    assert not result.success and result.status > 0 and "constraints[0]" in result.message


def test_calls_spent_on_noise_are_not_taken_for_levelling_off():
    rng = np.random.default_rng(0)
    call = {"x0": np.full(6, -1.2), "bounds": None, "options": {"maxiter": 14}}
    result = through_scipy(lambda x: rosen(x) + rng.normal(0, 0.1), **call)
    assert (result.success, result.status, result.noisy) == (False, 1, True)
    assert through_scipy(**call).noisy is False


def test_callbacks_follow_scipy():
    points, results = [], []

    def halt(intermediate_result):
        results.append(intermediate_result)
        raise StopIteration

    result = through_scipy(callback=lambda xk: points.append(xk[:2]) or True)
    assert result.success and len(points) == result.nit
    stopped = through_scipy(callback=halt)
    assert (stopped.success, stopped.status, stopped.fun) == (False, 99, results[0].fun)
    assert through_scipy(callback=lambda xk, state: state.nit == 2).nit == 2


def test_options_choose_a_method_and_unknown_ones_warn(capsys):
    options = {"method": "edpr", "population_size": 10, "maxiter": 3, "disp": True, "eps": 1}
    with pytest.warns(OptimizeWarning, match="Unknown solver options: eps$") as caught:
        assert through_scipy(options=options).nfev == 30
    assert caught[0].filename == __file__ and "30 evaluations" in capsys.readouterr().out
    options = {"method": "nelder_mead"}
    loose, tight = (through_scipy(tol=tol, options=options) for tol in (1e-2, 1e-12))
    assert loose.nfev < tight.nfev and tight.fun < 1e-9


def test_basinhopping_can_call_it():
    def wavy(x):
        return np.cos(14.5 * x[0] - 0.3) + (x[0] + 0.2) * x[0]

    call = {"method": scipy_method, "bounds": [(-3, 3)]}
    result = optimize.basinhopping(wavy, [1.0], niter=1, minimizer_kwargs=call, rng=1)
    assert result.fun == pytest.approx(wavy([np.linspace(-3, 3, 10**5)]).min(), abs=1e-6)


@pytest.mark.parametrize(
    "positional, keywords, line",
    [
        ([X0], {}, "minimize(fun, x0=x0)"),
        ([np.array(X0)], {"bounds": BOX}, "minimize(fun, bounds, x0=x0)"),
        ([X0, (), "BFGS"], {}, "minimize(fun, args=args, x0=x0)"),
        ([BOX], {"method": "SLSQP", "seed": 1}, "minimize(fun, bounds, seed=1)"),
        ([BOX], {"popsize": 15, "polish": False}, "minimize(fun, bounds)"),
        ([BOX], {"maxfun": 50, "disp": False}, "bounds, max_evaluations=50, progress=False)"),
        ([BOX], {"options": {"maxiter": 5, "eps": 1}}, "bounds, options={'max_generations': 5})"),
        (
            [BOX],
            {"method": "edpr", "popsize": 15, "tol": 0.01},
            "method='edpr', options={'population_size': 30, 'f_tolerance': 0.01})",
        ),
    ],
)
def test_a_pasted_call_is_answered_with_a_line_that_works(positional, keywords, line):
    with pytest.raises(TypeError, match="scipy_method") as caught:
        minimize(rosen, *positional, **keywords)
    assert isinstance(caught.value, ValueError)
    advice = str(caught.value).splitlines()[1].strip()
    assert advice.endswith(line)
    names = {"minimize": minimize, "fun": rosen, "bounds": BOX, "x0": X0, "args": ()}
    assert eval(advice, names).success


def test_a_misspelt_keyword_gets_a_suggestion():
    with pytest.raises(TypeError, match="'max_evaluation'. Did you mean 'max_evaluations'"):
        minimize(rosen, BOX, max_evaluation=5)


@pytest.mark.parametrize(
    "callback",
    [lambda x: x[0], lambda x: x[:2], lambda x: x - 1, np.linalg.norm, lambda x, convergence: 0],
)
def test_a_callback_written_for_xk_is_answered(callback):
    with pytest.raises(ValueError, match=r"your_callback\(result.x\)"):
        minimize(rosen, BOX, callback=callback)


@pytest.mark.parametrize("callback", [rosen, lambda xk: xk.tolist()])
def test_numpys_error_at_a_result_taken_for_xk_gets_the_advice_as_a_note(callback):
    with pytest.raises((IndexError, AttributeError), match=r"your_callback\(result.x\)"):
        minimize(rosen, BOX, callback=callback)


def test_a_callbacks_own_errors_pass_and_its_argument_pickles():
    with pytest.raises(KeyError, match="0"):
        minimize(rosen, BOX, callback=lambda result: {}[0])
    result = minimize(rosen, BOX, callback=lambda result: pickle.loads(pickle.dumps(result))["nit"])
    assert result.nit == 1


@pytest.mark.parametrize(
    "function, args",
    [
        (lambda x, a, b: x[0] - a - b, np.array([0.5, 1.5])),
        (lambda x, *parts: x[0] - sum(parts), np.array([0.5, 1.5])),
        (lambda x, a, b: a @ x - b[0], np.array([[1, 0], [2, 0]])),
        (lambda x, whole: x[0] - whole.sum(), np.array([0.5, 1.5])),
        (lambda x, whole: x[0] - whole[0], np.array([2])),
        (lambda x, a: x[0] - a, np.array([2])),
    ],
)
def test_a_dict_constraint_unpacks_an_array_where_the_function_can_take_that(function, args):
    constraint = {"type": "ineq", "fun": function, "args": args}
    result = minimize(lambda x: x @ x, BOX, constraints=constraint, seed=1, max_evaluations=200)
    assert_allclose(result.x, [2, 0], atol=1e-5)
