"""A user's Numba function means the same in our hands as in theirs."""

import os
import subprocess
import sys

import numba
import numpy as np
import pytest
from scipy.optimize import LinearConstraint, NonlinearConstraint

from thesis_core import Problem
from thesis_tools import minimize
from thesis_tools.problems.scipy_style import ScipyProblem

INTEGERS = {"bounds": [(0, 20)], "integrality": [True]}


def as_objective(function):
    return ScipyProblem(function, constraints=(), **INTEGERS)


def as_constraint(function):
    limit = NonlinearConstraint(function, -np.inf, 1000)
    return ScipyProblem(numba.njit(lambda x: x[0]), constraints=limit, **INTEGERS)


def as_helper(function):
    return Problem(numba.njit(lambda x: (function(x), (), ())), **INTEGERS)


@pytest.mark.parametrize("pose", [as_objective, as_constraint, as_helper])
def test_division_by_zero_raises_in_a_run_and_after_it(pose):
    cost = numba.njit(lambda x: float(100 // int(x[0]) + 2 * x[0]))
    problem = pose(cost)
    assert problem.native() is not None
    for method in ("auto", "edpr"):
        with pytest.raises(ZeroDivisionError):
            minimize(problem, method=method, seed=1, x0=[0])
    with pytest.raises(ZeroDivisionError):
        cost(np.zeros(1))


@pytest.mark.parametrize("inline", ["never", "always"])
def test_a_function_keeps_its_own_flags(inline):
    lenient = numba.njit(lambda x: 1 / x[0] + x[0], error_model="numpy", inline=inline)
    assert minimize(as_objective(lenient), method="edpr", seed=1, x0=[0]).fun == 2
    strict = numba.njit(lambda x: x[int(x[0])], boundscheck=True, inline=inline)
    with pytest.raises(IndexError):
        minimize(as_objective(strict), method="edpr", seed=1, x0=[1])


class Diverged(Exception):
    pass


def test_an_exception_arrives_with_its_type_and_values():
    @numba.njit
    def cost(x):
        if x[0] == 7:
            raise Diverged("at", int(x[0]))
        return x[0]

    problem = as_objective(cost)
    assert problem.native() is not None
    with pytest.raises(Diverged) as raised:
        minimize(problem, method="edpr", seed=1, x0=[7])
    assert raised.value.args == ("at", 7)


def test_arguments_round_as_they_do_from_python():
    power = numba.njit(lambda x, base, bases: base ** x[0] - bases[0] ** x[1])
    problem = ScipyProblem(power, [(0, 3)] * 2, (), args=(8.0, np.array([8.0])))
    native, points = problem.native(), np.random.default_rng(0).uniform(0, 3, (100, 2))
    assert [native(x, np.empty(0))[0] for x in points] == [problem.call(x)[0] for x in points]


@pytest.mark.parametrize("rows", [1, 3])
def test_a_log_or_workers_leave_the_seeded_result_alone(rows, tmp_path):
    matrix = np.random.default_rng(0).uniform(0.1, 1, (rows, 9))
    limit = LinearConstraint(matrix, -np.inf, 1)
    bowl = numba.njit(lambda x: np.sum((x - 0.7) ** 2))
    problem = ScipyProblem(bowl, [(0, 1)] * 9, limit)
    assert problem.native() is not None

    def history(**keywords):
        return minimize(problem, seed=1, max_evaluations=600, **keywords).history.tolist()

    assert history() == history(log=tmp_path / "auto.csv") == history(workers=map)
    assert history(method="edpr") == history(method="edpr", log=tmp_path / "edpr.csv")


PARALLEL_HELPER = """
from concurrent.futures import ThreadPoolExecutor
import numba, pytest
from thesis_core import Problem
from thesis_tools import minimize, run_experiment

@numba.njit(parallel=True)
def helper(x):
    total = 0.0
    for j in numba.prange(len(x)):
        total += x[j] ** 2
    return total

@numba.njit
def formula(x):
    if x[0] == 1:
        raise KeyError("mine")
    return helper(x), (0.5 - x[1],), ()

problem = Problem(formula, [(-2, 2)] * 2)
study = dict(problems=problem, methods="edpr", runs=4, max_evaluations=300, progress=False)
alone = run_experiment(**study, workers=1)
with pytest.raises(KeyError, match="mine"):
    minimize(problem, x0=[1, 1])
assert run_experiment(**study, workers=2).equals(alone)
assert run_experiment(**study, executor=ThreadPoolExecutor(2)).equals(alone)
"""


@pytest.mark.slow
def test_parallel_helpers_survive_runs_on_threads():
    layer = {"NUMBA_THREADING_LAYER": "workqueue", "NUMBA_NUM_THREADS": "2"}
    command = [sys.executable, "-c", PARALLEL_HELPER]
    subprocess.run(command, env=os.environ | layer, check=True, timeout=600)
