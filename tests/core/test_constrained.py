"""What sets each method of chapter 3 apart."""

from collections import Counter
from itertools import product

import numpy as np
import pytest
from scipy.stats import binomtest, chisquare

from thesis_core import Problem, get_problem
from thesis_core.algorithms.constrained.coevolution import recall, regroup
from thesis_core.algorithms.constrained.diversity_de import diversity_accepts
from thesis_core.algorithms.constrained.evolution_strategy import breed, learning_rate
from thesis_core.algorithms.constrained.stochastic_ranking import stochastic_rank
from thesis_core.evaluation.host import Host
from thesis_core.evaluation.problem_calls import Calls
from thesis_core.search.population import Population
from thesis_core.search.randomness import new_generator
from thesis_tools import METHODS, minimize


def ranked(rng, pf, f, psi):
    order = np.empty(len(f), np.int64)
    stochastic_rank(rng, pf, np.array(f, float), np.array(psi, float), order)
    return tuple(order.tolist())


def sweep(order, f, psi, coins):
    """The inner loop of Algorithm 4, as printed."""
    order = list(order)
    for j, coin in enumerate(coins):
        a, b = order[j : j + 2]
        key = f if psi[a] == psi[b] == 0 or coin else psi
        if key[a] > key[b]:
            order[j : j + 2] = b, a
    return tuple(order)


def watched(function, bounds):
    seen = []
    return Problem(lambda x: seen.append(x) or function(x), bounds), seen


@pytest.mark.parametrize("size", [1, 2, 5, 64, 129, 130, 257])
@pytest.mark.parametrize("infeasible", [0, 0.5, 1])
def test_ranking_is_a_stable_sort_when_the_coin_is_certain(size, infeasible):
    draw = np.random.default_rng(size)
    f = draw.integers(30, size=size)
    psi = draw.integers(1, 30, size=size) * (draw.random(size) < infeasible)
    by_objective = sorted(range(size), key=lambda i: f[i])
    by_violation = sorted(range(size), key=lambda i: (psi[i], 0 if psi[i] else f[i]))
    assert ranked(new_generator(1), 1.0, f, psi) == tuple(by_objective)
    assert ranked(new_generator(1), 0.0, f, psi) == tuple(by_violation)


@pytest.mark.parametrize(
    ("f", "psi"), [([3, 1, 2, 0], [0, 2, 0, 1]), ([2, 4, 0, 3, 1], [0, 0, 3, 1, 1])]
)
def test_ranking_has_the_exact_distribution_of_algorithm_4(f, psi):
    size, pf, draws = len(f), 0.45, 20_000
    running, ended = Counter({tuple(range(size)): 1.0}), Counter()
    for _ in range(size):
        before, running = running, Counter()
        for (order, chance), coins in product(before.items(), product([0, 1], repeat=size - 1)):
            after = sweep(order, f, psi, coins)
            outcomes = ended if after == order else running
            outcomes[after] += chance * pf ** sum(coins) * (1 - pf) ** (size - 1 - sum(coins))
    exact, rng = ended + running, new_generator(2)
    seen = Counter(ranked(rng, pf, f, psi) for _ in range(draws))
    assert set(seen) <= set(exact)
    assert chisquare([seen[o] for o in exact], [draws * p for p in exact.values()]).pvalue > 1e-3


def test_an_undefined_point_is_ranked_last():
    rng = new_generator(3)
    assert {ranked(rng, 0.45, [np.inf, 2, 1], [np.inf, 0, 5])[-1] for _ in range(50)} == {0}


@pytest.mark.parametrize("chance", [0.0, 0.03, 0.45, 0.5, 1.0])
def test_coins_fall_with_their_chance(chance):
    rng = new_generator(4)
    # Of two points whose keys disagree, the first sweep exchanges on heads. A second follows only
    # then, and exchanges back on tails.
    exchanged = sum(ranked(rng, chance, [2, 1], [1, 2]) == (1, 0) for _ in range(10_000))
    assert binomtest(exchanged, 10_000, chance**2).pvalue > 1e-3


def offspring(method, k, parents, parent_steps, count=1, **options):
    """Draws of offspring k and its step sizes, in the box from -100 to 100."""
    options, rng = METHODS[method].defaults._replace(**options), new_generator(5)
    parents, parent_steps = np.array(parents, float), np.array(parent_steps, float)
    n = parents.shape[1]
    children, steps = np.empty((2, count, n))
    with Host(Calls(Problem(lambda x: (0, (), ()), [(-100, 100)] * n))).serving() as evaluator:
        for child, step in zip(children, steps, strict=True):
            breed(evaluator, rng, options, 1.0, parents, parent_steps, k, child, step)
    return children, steps


def test_isres_moves_its_best_parents_by_a_difference():
    parents, steps = [[0, 0], [10, 20], [-20, 40]], np.ones((3, 2))
    np.testing.assert_allclose(offspring("isres", 0, parents, steps)[0], [[-8.5, -17]])
    child, child_steps = offspring("isres", 1, parents, steps)
    np.testing.assert_allclose(child, [[10 + 17, 20 - 34]])
    assert (child_steps == 1).all()
    assert (offspring("isres", 2, parents, steps)[1] != 1).all()
    assert (offspring("sres", 0, parents, steps)[1] != 1).all()


def test_steps_mutate_log_normally_and_isres_hands_on_a_fifth_of_the_change():
    arguments = 0, np.zeros((1, 4)), np.ones((1, 4)), 3000
    whole = offspring("isres", *arguments, smoothing=1.0)[1]
    covariance = np.cov(np.log(whole).T)  # τ'² = 1/8 is shared, and τ² = 1/4 is not
    np.testing.assert_allclose(covariance, 1 / 8 + np.eye(4) / 4, atol=0.04)
    np.testing.assert_allclose(offspring("isres", *arguments)[1], 1 + 0.2 * (whole - 1))


def test_the_learning_rate_makes_up_for_smoothing():
    chi = 1 / 8 + 1 / 4
    assert learning_rate(4, 1.0) == pytest.approx(1)
    growth = np.exp(learning_rate(4, 0.2) ** 2 * chi / 2)
    assert 0.8 + 0.2 * growth == pytest.approx(np.exp(chi / 2))


def test_sres_recombines_step_sizes():
    arguments = 0, np.zeros((2, 1)), [[1e-9], [1]], 1000
    assert 0.4 < (offspring("sres", *arguments)[1] > 1e-4).mean() < 0.6
    assert (offspring("sres", *arguments, recombination=False)[1] < 1e-4).all()


def test_a_coordinate_outside_the_box_is_redrawn_and_then_inherited():
    arguments = 0, [[99]], [[50]], 300
    assert (offspring("sres", *arguments, bound_redraws=0)[0] > 100).any()  # `evaluate` clips it
    once = offspring("sres", *arguments, bound_redraws=1)[0]
    assert (abs(once) <= 100).all()
    assert (once == 99).mean() > 0.15 > (offspring("sres", *arguments)[0] == 99).mean()


@pytest.mark.parametrize("method", ["sres", "isres"])
def test_the_simplex_operator_is_off_unless_asked_for(method):
    options = {"population_size": 40, "max_generations": 4}
    plain = minimize("g06", method=method, seed=1, options=options)
    coupled = minimize("g06", method=method, seed=1, options=options | {"simplex_every": 1})
    assert (plain.counts["simplex_uses"], plain.nfev) == (0, 160)
    assert coupled.counts["simplex_uses"] == 2 * 6  # six parents, from the second selection on
    with pytest.raises(ValueError, match="number of parents"):
        minimize("g06", method=method, options={"population_size": 10, "simplex_every": 1})


def test_the_diversity_rule():
    rng = new_generator(6)
    promising = np.mean([diversity_accepts(rng, 0.45, 1.0, 9.0, 2.0, 0.0) for _ in range(4000)])
    feasible = np.mean([diversity_accepts(rng, 0.45, 2.0, 0.0, 1.0, 9.0) for _ in range(4000)])
    assert (promising, feasible) == pytest.approx((0.45, 0.55), abs=0.03)
    assert not diversity_accepts(rng, 1.0, np.inf, np.inf, np.inf, np.inf)


@pytest.mark.parametrize("at_once", [True, False])
def test_diversity_de_puts_forward_the_best_of_five_children(at_once):
    problem, seen = watched(lambda x: (x[0], [-x[0]], ()), [(-1, 1)])
    options = {"population_size": 8, "selection_ratio": 1, "replace_at_once": at_once}
    run = minimize(problem, method="diversity_de", seed=1, options=options | {"max_generations": 2})
    parents, broods = np.ravel(seen[:8]), np.reshape(seen[8:], (8, 5))
    best = [min(brood, key=lambda x: (max(-x, 0), x)) for brood in broods]
    np.testing.assert_array_equal(run.population[:, 0], np.minimum(parents, best))


def test_code_splits_at_the_threshold():
    members = np.empty(5, np.int64)
    split = regroup(np.array([3, 0, np.inf, 1, 1.5]), 1.0, members)
    assert (set(members[:split]), set(members[split:])) == ({1, 3}, {0, 2, 4})


def test_code_recalls_only_a_better_place_within_the_threshold():
    now = Population(np.zeros((4, 1)), np.full(4, 5.0), np.array([0.0, 0, 0, 2]))
    memory = Population(np.ones((4, 1)), np.array([4.0, 6, 4, 4]), np.array([1.0, 0, 2, 0]))
    recall(now, memory, 1.0)
    assert now.f.tolist() == [4, 5, 5, 5]
    assert memory.f.tolist() == [4, 5, 5, 4]


def test_the_groups_of_code_pull_apart_until_they_are_pooled():
    problem = Problem(lambda x: (x[0], [1 - x[0]], ()), [(0, 1)])
    apart = {"regroup_every": 1000, "max_generations": 60, "scale_factor": 0.9}
    x = minimize(problem, method="code", seed=1, options=apart).population
    assert min((x < 0.01).sum(), (x > 0.99).sum()) > 15


@pytest.mark.parametrize("method", ["sres", "isres", "code", "diversity_de"])
def test_each_solves_g24(method):
    run = minimize("g24", method=method, seed=1, max_evaluations=60_000)
    assert run.success
    assert run.fun == pytest.approx(get_problem("g24").best_f, abs=1e-4)
