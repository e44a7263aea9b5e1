"""Nelder-Mead, differential evolution with its ways of handling constraints, and Box's complex."""

from contextlib import contextmanager

import numpy as np
import pytest
from scipy.spatial.distance import pdist

from thesis_core import Problem, get_problem
from thesis_core.algorithms.classic.box_complex import ComplexOptions, complex_step
from thesis_core.algorithms.classic.de import RANDOM_POINTS, Strategy, make_trial
from thesis_core.algorithms.classic.nelder_mead import (
    WORK_ROWS,
    Move,
    NelderMeadOptions,
    descend,
    has_settled,
    nelder_mead_step,
    regular_simplex,
)
from thesis_core.evaluation.evaluator import evaluate
from thesis_core.evaluation.host import Host
from thesis_core.evaluation.problem_calls import Calls
from thesis_core.search.handling import (
    Handling,
    Technique,
    accepts,
    generation_weight,
    squared_violation,
)
from thesis_core.search.population import Population
from thesis_core.search.randomness import new_generator
from thesis_tools import minimize

BOX = [(-10, 10)] * 2
VERTICES = np.arange(3)


@contextmanager
def serving(function):
    """An evaluator, and the list of the points that it is asked for."""
    seen = []
    host = Host(Calls(Problem(lambda x: seen.append(x.tolist()) or function(x), BOX)))
    with host.serving() as evaluator:
        yield evaluator, seen
    host.raise_error()


def triangle():
    """The worst vertex is (0, 0), and the centroid of the others (1, 1)."""
    return Population(np.array([[0.0, 0], [2, 0], [0, 2]]), np.array([5.0, 1, 3]), np.zeros(3))


@pytest.mark.parametrize("n", [1, 2, 7])
def test_the_first_simplex_is_regular(n):
    x = np.full((n + 1, n), 3.0)
    regular_simplex(x, np.full(n, 0.5))
    np.testing.assert_allclose(pdist(x), 0.5)


@pytest.mark.parametrize(
    ("values", "guard", "move", "tried", "kept"),
    [
        ([2], True, Move.REFLECTION, [2], 2),
        ([3], True, Move.REFLECTION, [2], 2),
        ([0, -1], True, Move.EXPANSION, [2, 3], 3),
        ([0, 0.5], True, Move.EXPANSION, [2, 3], 3),  # though the reflection was better
        ([0, 9], False, Move.EXPANSION, [2, 3], 3),
        ([0, 2], True, Move.REFLECTION, [2, 3], 2),
        ([4, 2], True, Move.OUTER_CONTRACTION, [2, 1.5], 1.5),
        ([5, 2], True, Move.INNER_CONTRACTION, [2, 0.5], 0.5),
        ([np.nan, 2], True, Move.INNER_CONTRACTION, [2, 0.5], 0.5),
        ([6, 9], True, Move.INNER_CONTRACTION, [2, 0.5], 0.5),  # there is no shrink
    ],
)
def test_each_branch_of_algorithm_1(values, guard, move, tried, kept):
    simplex, answers = triangle(), iter(values)
    options, work = NelderMeadOptions(guard_expansion=guard), np.empty((WORK_ROWS, 2))
    with serving(lambda x: (next(answers), (), ())) as (evaluator, seen):
        made = nelder_mead_step(evaluator, new_generator(1), options, simplex, VERTICES, work)
    assert made == move
    assert seen == [[t, t] for t in tried]
    assert simplex.x.tolist() == [[kept, kept], [2, 0], [0, 2]]
    assert simplex.f.tolist() == [values[tried.index(kept)], 1, 3]


@pytest.mark.parametrize(
    ("epsilon", "size", "settled"), [(1.92, 1.0, True), (1.91, 1.0, False), (9.0, 0.01, False)]
)
def test_the_stop_of_eq_2_14_and_the_size_test(epsilon, size, settled):
    options = NelderMeadOptions(f_tolerance=epsilon, size_tolerance=size)
    with serving(lambda x: (2, (), ())) as (evaluator, _):  # Q = √((9 + 1 + 1) / 3) = 1.915
        answer = has_settled(evaluator, options, triangle(), VERTICES, np.ones(2), Move.REFLECTION)
    assert answer == settled


def test_a_descent_moves_only_its_own_vertices():
    x = np.array([[1.0, 1], [9, 9], [2, 1], [1, 2]])
    points, work = Population(x, (x**2).sum(axis=1), np.zeros(4)), np.empty((WORK_ROWS, 2))
    arguments = new_generator(1), NelderMeadOptions(), points, np.array([0, 2, 3])
    with serving(lambda x: (x @ x, (), ())) as (evaluator, _):
        assert descend(evaluator, *arguments, 3, work) == 3
        assert descend(evaluator, *arguments, 1000, work) < 1000
    np.testing.assert_allclose(x, [[0, 0], [9, 9], [0, 0], [0, 0]], atol=1e-6)


def test_nelder_mead_solves_a_sphere_of_ten_variables():
    assert minimize(get_problem("sphere", 10), method="nelder_mead", seed=1).fun < 1e-8


def test_algorithm_1_as_printed_can_cycle():
    def statuses(guard):
        settings = {"max_evaluations": 3000, "options": {"guard_expansion": guard}}
        problem = get_problem("rosenbrock", 2)
        return {
            minimize(problem, method="nelder_mead", seed=s, **settings).status for s in range(9)
        }

    assert "budget" in statuses(False) - statuses(True)


@pytest.mark.parametrize("method", ["nelder_mead", "complex"])
@pytest.mark.parametrize("n", [1, 3])
@pytest.mark.parametrize(("scale", "offset"), [(1, 0), (1e-20, 0), (1e20, 0), (1e20, 1)])
def test_a_minimum_beside_a_face_is_found_from_a_corner_at_any_scale(method, n, scale, offset):
    def bowl(x):
        return scale * (offset + (x - 0.97) @ (x - 0.97))

    run = minimize(bowl, [(0, 1)] * n, method=method, x0=np.ones(n), seed=1)
    assert run.status == "converged"
    np.testing.assert_allclose(run.x, 0.97, atol=1e-4)


@pytest.mark.parametrize("method", ["nelder_mead", "complex"])
@pytest.mark.parametrize("x0", [[9, 9], [0.7, 0.7]])
def test_a_search_recovers_from_undefined_first_points(method, x0):
    run = minimize(lambda x: x @ x if x @ x < 1 else np.nan, BOX, method=method, x0=x0, seed=1)
    assert run.fun < 1e-8


@pytest.mark.parametrize("method", ["nelder_mead", "complex"])
def test_a_search_gives_up_where_nothing_is_defined(method):
    run = minimize(lambda x: np.nan, BOX, method=method, seed=1, options={"max_generations": 5})
    assert run.status == "stuck"


@pytest.mark.parametrize("strategy", Strategy)
def test_the_mutant_of_each_strategy(strategy):
    x, trial = np.random.default_rng(1).random((9, 4)), np.empty(4)
    chosen = np.zeros(1 + RANDOM_POINTS[strategy], np.int64)
    make_trial(new_generator(1), strategy, x, chosen, 7, 0.5, 1.0, trial)
    drawn = list(x[chosen[1:]])
    base = x[7] if "BEST" in strategy.name else drawn.pop(0)
    assert len(set(chosen)) == len(chosen)
    assert len(drawn) == (2 if "_1_" in strategy.name else 4)
    np.testing.assert_allclose(trial, base + 0.5 * (sum(drawn[::2]) - sum(drawn[1::2])))


@pytest.mark.parametrize("strategy", Strategy)
def test_only_exponential_crossover_keeps_to_one_stretch(strategy):
    x, trial, rng = np.random.default_rng(1).random((9, 12)), np.empty(12), new_generator(1)
    chosen, ends = np.zeros(1 + RANDOM_POINTS[strategy], np.int64), []
    for _ in range(30):
        make_trial(rng, strategy, x, chosen, 7, 0.5, 0.5, trial)
        changed = trial != x[0]
        ends.append((changed != np.roll(changed, 1)).sum())
    assert (max(ends) == 2) == strategy.name.endswith("EXP")


def test_a_greedy_strategy_builds_on_the_best_point():
    options = {"strategy": "best/1/bin", "scale_factor": 0, "crossover_rate": 1}
    run = minimize("g06", method="de", seed=1, options=options | {"max_generations": 2})
    assert (run.population == run.x).all()


@pytest.mark.parametrize(
    ("method", "options"),
    [("de", {"strategy": "rand/2/exp", "population_size": 5}), ("complex", {"population_size": 2})],
)
def test_too_small_a_population_is_refused(method, options):
    with pytest.raises(ValueError, match="population_size.*at least"):
        minimize("g06", method=method, options=options)


def test_the_squared_violation_follows_eq_3_2_to_3_4():
    with serving(lambda x: (0, [3, -1], [-2.0001, 0.00005])) as (evaluator, _):
        _, v = evaluate(evaluator, np.zeros(2))
        assert squared_violation(evaluator, v) == pytest.approx(9 + 4)


def test_each_penalty_factor_in_generation_9():
    def factor(technique):
        handling = Handling(technique, penalty_factor=7.0)
        return generation_weight(evaluator, new_generator(1), handling, 2.0)

    with serving(lambda x: (5, [x[0]], ())) as (evaluator, _):
        evaluator["nit"] = 9
        evaluate(evaluator, np.ones(2))
        assert factor(Technique.ADAPTIVE) == np.inf
        evaluate(evaluator, np.zeros(2))
        assert factor(Technique.ADAPTIVE) == pytest.approx((5 - 2) / 0.1**2)
        assert factor(Technique.DYNAMIC) == 4.5**2
        assert factor(Technique.STATIC) == 7


@pytest.mark.parametrize(
    ("technique", "weight", "trial", "parent", "wins"),
    [
        (Technique.DEATH, 0, (0, 1, 1), (9, 2, 4), False),
        (Technique.DEATH, 0, (9, 0, 0), (0, 2, 4), True),
        (Technique.DEATH, 0, (9, 0, 0), (8, 0, 0), False),
        (Technique.DEB, 0, (9, 1, 1), (0, 2, 4), True),
        (Technique.DEB, 0, (0, 1, 1), (9, 0, 0), False),
        (Technique.STATIC, 2, (0, 2, 4), (9, 0, 0), True),
        (Technique.STATIC, 3, (0, 2, 4), (9, 0, 0), False),
        (Technique.STATIC, 0, (9, 2, 4), (np.inf,) * 3, True),
        (Technique.STATIC, 0, (np.inf,) * 3, (9, 2, 4), False),
        (Technique.ADAPTIVE, np.inf, (9, 1, 1), (0, 2, 4), True),
        (Technique.THESIS, 1, (0, 2, 4), (9, 0, 0), True),
        (Technique.THESIS, 0, (9, 2, 4), (0, 2, 4), False),
    ],
)
def test_who_wins_under_each_technique(technique, weight, trial, parent, wins):
    trial, parent = tuple(map(float, trial)), tuple(map(float, parent))
    assert accepts(new_generator(1), technique, float(weight), trial, parent) == wins


def test_a_static_penalty_settles_where_calculus_says():
    problem = Problem(lambda x: (x[0], [-x[0]], ()), [(-1, 1)])
    options = {"constraint_handling": "static", "penalty_factor": 2}
    run = minimize(problem, method="de", seed=1, options=options)
    assert run.final_x == pytest.approx(-1 / 4, abs=1e-5)  # the least x + 2x²


def test_de_with_the_thesis_rule_is_edpr():
    options = {"constraint_handling": "thesis", "crossover_rate": 0.99}
    de = minimize("g06", method="de", seed=1, options=options)
    np.testing.assert_array_equal(de.population, minimize("g06", method="edpr", seed=1).population)


def box_step(function):
    points, options = triangle(), ComplexOptions(max_halvings=3)
    with serving(function) as (evaluator, seen):
        moved = complex_step(
            evaluator, new_generator(1), options, points, VERTICES, *np.empty((2, 2))
        )
    return moved, [x for x, _ in seen], points.x[0, 0]


@pytest.mark.parametrize(
    "function", [lambda x: (0, [x[0] - 1.5], ()), lambda x: (4 if x[0] > 1.5 else 2, (), ())]
)
def test_box_halves_while_infeasible_or_still_the_worst(function):
    moved, tried, kept = box_step(function)
    assert moved
    assert [*tried, kept] == pytest.approx([2.3, 1.65, 1.325, 1.325])


def test_box_cannot_move_when_the_centroid_is_infeasible():
    moved, tried, kept = box_step(lambda x: (0, [1], ()))
    assert (moved, len(tried), kept) == (False, 4, 0)


def test_box_solves_a_disc_from_an_infeasible_start_and_sticks_on_a_ring():
    def runs(hole):
        problem = Problem(lambda x: (x[0] + x[1], [x @ x - 2, hole - x @ x], ()), [(-2, 2)] * 2)
        return [minimize(problem, method="complex", x0=[2, 2], seed=seed) for seed in range(20)]

    disc, ring = runs(0), runs(1)
    assert all(run.success and run.status == "converged" for run in disc)
    assert np.median([run.fun for run in disc]) == pytest.approx(-2, abs=1e-3)
    assert any(run.success and run.status == "stuck" and run.fun > -1.9 for run in ring)


def test_box_gives_up_where_nothing_is_feasible():
    run = minimize(Problem(lambda x: (0, [1], ()), BOX), method="complex", seed=1)
    assert (run.status, run.success) == ("stuck", False)


def test_seeking_a_feasible_point_counts_towards_the_generations():
    assert minimize("g07", method="complex", seed=1, options={"max_generations": 3}).nit == 3
