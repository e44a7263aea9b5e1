"""`solve` is `minimize` without our additions, and the core needs nothing else of ours."""

import os
import shutil
import subprocess
import sys

import numpy as np
import pytest

from thesis_core import THESIS_METHODS, Problem, solve
from thesis_core.algorithms.classic.evolutionary_loop import evolutionary_loop
from thesis_core.compiling import PACKAGE, cache
from thesis_tools import minimize


def assert_same(ours, theirs):
    assert set(ours) <= set(theirs)
    for field in ours:
        np.testing.assert_equal(ours[field], theirs[field], err_msg=field)


def disc(x):
    return x[0] + x[1], [x[0] ** 2 + x[1] ** 2 - 2], ()


@pytest.mark.parametrize("method", [*THESIS_METHODS, evolutionary_loop])
def test_a_seeded_run_equals_that_of_minimize(method):
    is_unconstrained = method in THESIS_METHODS and not THESIS_METHODS[method].handles_constraints
    problem = "rosenbrock_3" if is_unconstrained else "g06"
    call = {"seed": 3, "max_evaluations": 700}
    assert_same(solve(problem, method, **call), minimize(problem, method=method, **call))


@pytest.mark.parametrize(
    ("problem", "call", "status"),
    [
        (Problem(disc, [(-2, 2)] * 2), {"target": -1.99}, "target"),
        (Problem(disc, [(-2, 2)] * 2, integrality=[1, 0]), {"max_evaluations": 99}, "budget"),
        (Problem(disc, [(3, 4), (0, 1)]), {"options": {"max_generations": 4}}, "generations"),
        (Problem(disc, [(1, 1), (0, 0)]), {}, "converged"),
    ],
)
def test_so_does_each_way_of_ending(problem, call, status):
    result = solve(problem, "hedspr", seed=1, **call)
    assert result.status == status
    assert_same(result, minimize(problem, method="hedspr", seed=1, **call))


def test_a_drawn_seed_repeats_the_run():
    first, second = (solve("g08", "edpr", max_evaluations=200) for _ in range(2))
    assert first.seed != second.seed
    assert_same(first, solve("g08", "edpr", seed=first.seed, max_evaluations=200))


@pytest.mark.parametrize(
    ("problem", "method", "call", "cause"),
    [
        (disc, "edpr", {}, r"Problem\(function, bounds\)"),
        ("g06", "auto", {}, "Unknown method 'auto'.*edpr, hedspr"),
        ("g06", "nelder_mead", {}, "for unconstrained problems"),
        (Problem(disc, [(0, 1)] * 2), "nelder_mead", {}, "for unconstrained problems"),
        (Problem(disc, [(0, None)] * 2), "edpr", {}, "needs a box"),
        ("g06", "edpr", {"seed": -1}, "seed"),
        ("g06", "edpr", {"options": {"population": 9}}, "population_size"),
    ],
)
def test_bad_input_names_its_cause(problem, method, call, cause):
    with pytest.raises(ValueError, match=cause):
        solve(problem, method, **call)


ALONE = """
import pkgutil
import thesis_core
from thesis_core import *

for module in pkgutil.walk_packages(thesis_core.__path__, "thesis_core."):
    if not module.name.endswith("__main__"):
        __import__(module.name)
mine = Problem(lambda x: (x[0] + x[1], [x[0] ** 2 + x[1] ** 2 - 2], ()), [(-2, 2)] * 2)
for method in ("edpr", "hedspr"):
    print(round(solve("g06", method, seed=1).fun, 2), round(solve(mine, method, seed=1).fun, 4))
"""


@pytest.mark.slow
def test_the_core_runs_alone_on_numpy_numba_and_scipy(tmp_path):
    shutil.copytree(PACKAGE, tmp_path / "thesis_core", ignore=shutil.ignore_patterns("__pycache__"))
    for library in ("numpy", "scipy", "numba", "llvmlite"):  # the last is part of Numba
        folder = os.path.dirname(__import__(library).__file__)
        for source in filter(os.path.exists, (folder, f"{folder}.libs")):
            (tmp_path / os.path.basename(source)).symlink_to(source)
    # -S hides every installed package, and -E hides PYTHONPATH.
    command = [sys.executable, "-S", "-E", "-W", "error", "-c", ALONE]
    environment = os.environ | {"NUMBA_CACHE_DIR": str(cache.folder().parent)}
    printed = subprocess.check_output(command, cwd=tmp_path, env=environment, text=True)
    assert printed.splitlines() == ["-6961.81 -2.0"] * 2
