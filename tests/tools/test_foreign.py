"""Problems of pymoo and pygmo are taken as they are, and their own libraries accept the answers."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from thesis_tools import METHODS, minimize, read_runs, run_experiment


@pytest.fixture
def pymoo():
    pytest.importorskip("pymoo")
    import pymoo.core.problem
    import pymoo.core.variable
    import pymoo.problems

    return pymoo


@pytest.fixture
def pygmo():
    return pytest.importorskip("pygmo")


class Design:
    """In pygmo's form: least x + y + z + n, with x = 1, y = 2, z >= 3, and a whole n >= 0.5."""

    def fitness(self, x):
        return [sum(x), x[0] - 1, x[1] - 2, 3 - x[2], 0.5 - x[3]]

    def get_bounds(self):
        return [0] * 4, [5] * 4

    def get_nec(self):
        return 2

    def get_nic(self):
        return 2

    def get_nix(self):
        return 1


@pytest.mark.parametrize("name, best", [("g6", -6961.8139), ("g11", 0.7499)])
@pytest.mark.parametrize("vectorized", [False, True])
def test_pymoos_benchmarks(pymoo, name, best, vectorized):
    problem = pymoo.problems.get_problem(name)
    result = minimize(problem, seed=1, max_evaluations=500, vectorized=vectorized)
    assert result.success and result.fun == pytest.approx(best, rel=2e-4)


@pytest.mark.parametrize("name", ["g6", "g11", "sphere"])
@pytest.mark.parametrize("vectorized", [False, True])
def test_pymoos_penalty_wrapper_gives_the_values_of_its_own_evaluator(pymoo, name, vectorized):
    from pymoo.constraints.as_penalty import ConstraintsAsPenalty
    from pymoo.core.evaluator import Evaluator
    from pymoo.core.population import Population

    problem = ConstraintsAsPenalty(pymoo.problems.get_problem(name), penalty=100.0)
    result = minimize(problem, seed=1, max_evaluations=50, vectorized=vectorized)
    theirs = Evaluator().eval(problem, Population.new(X=[result.x]))
    assert result.success and result.fun == pytest.approx(theirs[0].F[0])


def test_pymoos_equalities_and_integers(pymoo):
    class Whole(pymoo.core.problem.ElementwiseProblem):
        def _evaluate(self, x, out):
            out["F"], out["H"] = -[0, 5, 6, 9][x[0]] - 2 * x[1], x.sum() - 3

    problem = Whole(n_var=2, n_eq_constr=1, xl=0, xu=3, vtype=int)
    result = minimize(problem, seed=1)
    assert result.fun == -9 and result.x.sum() == 3
    with pytest.raises(ValueError, match="unconstrained"):
        minimize(problem, method=next(n for n, m in METHODS.items() if not m.handles_constraints))


def test_pymoos_binary_and_mixed_variables(pymoo):
    class Switches(pymoo.core.problem.Problem):
        def _evaluate(self, x, out):
            out["F"] = (~x[:, 0]).astype(int) + x[:, 1]

    class Mixed(pymoo.core.problem.ElementwiseProblem):
        def _evaluate(self, x, out):
            price = {"oak": 2, "pine": 1, "ash": 3}[x["wood"]]
            out["F"] = price + (x["r"] - 0.3) ** 2 + abs(x["n"] - 2.2) - x["on"]

    assert minimize(Switches(n_var=2, vtype=bool), seed=1).x.tolist() == [1, 0]
    kinds = pymoo.core.variable
    variables = {"wood": kinds.Choice(options=["oak", "pine", "ash"]), "on": kinds.Binary()}
    variables |= {"r": kinds.Real(bounds=(0, 1)), "n": kinds.Integer(bounds=(0, 5))}
    result = minimize(Mixed(vars=variables), seed=1, max_evaluations=500)
    assert_allclose(result.x, [1, 1, 0.3, 2], atol=1e-5)


@pytest.mark.parametrize("vectorized", [False, True])
def test_a_problem_in_pygmos_form_needs_no_pygmo(vectorized):
    result = minimize(Design(), seed=1, max_evaluations=1000, vectorized=vectorized)
    assert_allclose(result.x, [1, 2, 3, 1], atol=1.1e-4)


def test_each_of_pygmos_tolerances_holds(pygmo):
    problem = pygmo.problem(Design())
    problem.c_tol = [0.01, 0.1, 0.2, 0]
    result = minimize(problem, seed=1, max_evaluations=1000)
    assert problem.feasibility_x(result.x)
    assert_allclose(result.x, [0.99, 1.9, 2.8, 1], atol=1e-4)


def test_several_objectives_are_refused(pymoo, pygmo):
    for problem in (pymoo.problems.get_problem("zdt1"), pygmo.zdt(1)):
        with pytest.raises(ValueError, match="ZDT1 has 2 objectives"):
            minimize(problem)


def test_an_experiment_names_and_stores_them(pymoo, pygmo, tmp_path):
    problems = [pymoo.problems.get_problem("g6"), pygmo.rosenbrock(2), pygmo.problem(Design())]
    runs = run_experiment(problems, "auto", 1, max_evaluations=500, store=tmp_path / "runs.csv")
    assert runs.problem.tolist() == ["G6", "Multidimensional Rosenbrock Function", "Design"]
    assert np.allclose(runs.f, [-6961.8139, 0, 7], atol=1e-3)
    assert read_runs(tmp_path / "runs.csv").equals(runs)
