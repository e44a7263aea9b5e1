"""Algorithm 2, as chapter 2 illustrates it."""

import pytest

from thesis_core import get_problem
from thesis_core.algorithms.classic.evolutionary_loop import evolutionary_loop
from thesis_tools import minimize


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("name", ["sphere_3", "g08"])
def test_selection_drives_it_to_the_optimum(name, seed):
    problem = get_problem(name)
    result = minimize(problem, method=evolutionary_loop, seed=seed, max_evaluations=30 * 101)
    assert result.nfev == 30 * 101
    assert result.violation == 0
    assert result.fun == pytest.approx(problem.best_f, abs=1e-6)
