"""What sets each method of chapter 4 apart, in steps small enough to work out by hand."""

from contextlib import contextmanager

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.distance import pdist

from thesis_core import Problem, get_problem
from thesis_core.algorithms.hybrids import beliefs, cha, depso, hde_mum_app, lagrangian, ldse, swarm
from thesis_core.evaluation.host import Host
from thesis_core.evaluation.problem_calls import Calls
from thesis_core.search.population import Population
from thesis_core.search.randomness import below, new_generator, uniform
from thesis_tools import METHODS, minimize, run_experiment

BOX = [(-10, 10)] * 2


def bowl(x):
    return x @ x, (), ()


def watched(function, bounds):
    """A problem, and the list that gathers the points at which it is called."""
    tried = []
    return Problem(lambda x: tried.append(x) or function(x), bounds), tried


@contextmanager
def serving(function=bowl, bounds=BOX):
    problem, tried = watched(function, bounds)
    host = Host(Calls(problem))
    with host.serving() as evaluator:
        yield evaluator, tried
    host.raise_error()


def on_bowl(*points):
    x = np.array(points, dtype=float)
    return Population(x, (x**2).sum(axis=1), np.zeros(len(x)))


def points_tried(method, function=bowl, **options):
    problem, tried = watched(function, BOX)
    minimize(problem, method=method, seed=1, options=options)
    return np.array(tried)


def generation_costs(method, function=bowl, **options):
    counts = [0]
    problem, note = Problem(function, BOX), lambda result: counts.append(result.nfev)
    minimize(problem, method=method, seed=1, options=options, callback=note)
    return np.diff(counts).tolist()


@pytest.mark.parametrize("name", ["cha", "hsmpso", "ldse", "cultural_dpso", "depso", "hde_mum_app"])
def test_a_run_cut_short_returns_true_values_and_the_start_of_a_longer_run(name):
    problem = get_problem("rosenbrock", 2)
    longer = minimize(problem, method=name, seed=3, max_evaluations=3000).history
    for budget in (1, 29, 72, 131, 700, 1501):
        run = minimize(problem, method=name, seed=3, max_evaluations=budget)
        assert_array_equal(run.history, longer[longer["evaluations"] <= budget])
        known = np.isfinite(run.population_energies)
        true = [problem.evaluate(x)[0] for x in run.population[known]]
        assert_array_equal(run.population_energies[known], true)
    assert "reconstruction" in METHODS[name].summary


# The swarm


def test_a_particle_keeps_its_inertia_and_is_pulled_to_both_bests():
    particles = swarm.Swarm(np.array([[1.0, 2.0]]), np.array([[2.0, -2.0]]))
    options, twin = swarm.FlightOptions(0.5, 1.0, 2.0), new_generator(1)
    r = [uniform(twin) for _ in range(4)]
    own_best, leader = np.array([2.0, 2.5]), np.array([0.0, 0.0])
    with serving() as (evaluator, tried):
        swarm.fly(evaluator, new_generator(1), options, particles, 0, own_best, leader)
    velocity = [1 + r[0] - 2 * r[1], -1 + 0.5 * r[2] - 4 * r[3]]
    assert_allclose(particles.velocity[0], velocity)
    assert_allclose(tried, [np.add([1, 2], velocity)])


def test_speed_is_limited_and_a_bound_shortens_the_move():
    particles = swarm.Swarm(np.array([[0.0, 8.0]]), np.array([[-30.0, 4.0]]))
    options = swarm.FlightOptions(1.0, 0.0, 0.0, speed_limit=0.25)
    with serving() as (evaluator, _):
        swarm.fly(evaluator, new_generator(1), options, particles, 0, np.zeros(2), np.zeros(2))
    assert_array_equal(particles.x, [[-5, 9]])
    assert_array_equal(particles.velocity, [[-5, 1]])


@pytest.mark.parametrize(
    ("f", "v", "kept", "leader"), [(-9, 3, False, 0), (9, 1, True, 0), (0.5, 0, True, 1)]
)
def test_a_personal_best_follows_debs_rules(f, v, kept, leader):
    bests = Population(np.zeros((2, 2)), np.array([1.0, 5.0]), np.array([0.0, 2.0]))
    assert swarm.remember(bests, 1, np.ones(2), float(f), float(v), 0) == leader
    assert bests.x[1].any() == kept


# CHA


def test_cha_starts_with_one_point_to_a_neighbourhood():
    first = points_tried("cha", population_size=50, max_generations=1)
    assert len(first) == 50
    assert pdist(first, "chebyshev").min() >= 1  # 50 squares of side 2 cover half of the box
    unspread = points_tried("cha", population_size=50, max_generations=1, coverage=0)
    assert pdist(unspread, "chebyshev").min() < 1


def test_the_roulette_favours_points_far_below_the_worst():
    wheel, rng = np.empty(4), new_generator(1)
    cha.build_wheel(np.array([2.0, 5.0, np.inf, 4.0]), wheel)
    assert_array_equal(wheel, [3, 3, 3, 4])
    counts = np.bincount([cha.spin(rng, wheel) for _ in range(4000)])
    assert_allclose(counts, [3000, 0, 0, 1000], rtol=0.1)
    assert {cha.spin(rng, np.zeros(4)) for _ in range(100)} == {0, 1, 2, 3}


def test_recombination_changes_only_what_follows_the_cut():
    for seed in range(10):
        child, twin = np.zeros(5), new_generator(seed)
        cha.recombine(new_generator(seed), np.ones(5), child)
        cut = below(twin, 5)
        assert_array_equal(child, [0] * cut + [uniform(twin)] + [1] * (4 - cut))


def test_mutation_changes_one_variable():
    tried = points_tried("cha", crossover_rate=0, mutation_rate=1, max_generations=2)
    parents, children = tried[:30], tried[30:]
    assert [(child != parents).sum(axis=1).min() for child in children] == [1] * 30


def test_the_best_parent_is_reinserted_only_if_it_beats_every_child():
    parents, children = on_bowl([3, 0], [1, 0]), on_bowl([2, 0], [4, 0])
    assert not cha.reinsert(parents, children)
    assert_array_equal(children.x[:, 0], [2, 1])
    children = on_bowl([0, 0], [4, 0])
    assert cha.reinsert(parents, children)
    assert_array_equal(children.x[:, 0], [0, 4])


def test_cha_is_its_genetic_algorithm_until_that_stalls_and_then_builds_a_simplex():
    hybrid = points_tried("cha", patience=3)
    plain = points_tried("cha", intensification=False, max_generations=200)
    switch = (hybrid != plain[: len(hybrid)]).any(axis=1).argmax()
    f = (hybrid**2).sum(axis=1)
    best = f[:switch].argmin()
    assert switch == 30 * (best // 30 + 1 + 3)
    assert_allclose(pdist(hybrid[[best, switch, switch + 1]]), 0.2)
    assert f.min() < 1e-10 < (plain**2).sum(axis=1).min()


# HSMPSO


def test_hsmpso_runs_nelder_mead_after_each_stretch_of_the_swarm():
    costs = generation_costs("hsmpso", population_size=5, swarm_generations=2, max_generations=7)
    assert [cost == 5 for cost in costs] == [True, True, True, False, True, True, False]
    assert 5 * (2 + 20) <= costs[3] <= 5 * (2 + 2 * 20)  # 2 vertices, and 20 steps of 1 or 2 calls


def test_hsmpso_improves_every_particle_from_a_simplex_as_wide_as_the_swarm():
    options = {"population_size": 5, "swarm_generations": 1}
    before, after = (
        minimize(Problem(bowl, BOX), method="hsmpso", seed=1, options=options | limit)
        for limit in ({"max_generations": 2}, {"max_generations": 3})
    )
    assert (after.population_energies < before.population_energies).all()
    vertices = points_tried("hsmpso", **options, max_generations=3)[10:12]
    radius = np.sqrt(np.mean((before.population - before.x) ** 2))
    assert_allclose(pdist([before.population[0], *vertices]), radius)


def test_without_their_extra_steps_hsmpso_and_depso_are_the_same_swarm():
    shared = {"population_size": 8, "inertia": 0.6, "cognitive": 1, "social": 1.5}
    shared |= {"max_generations": 30, "periodic": True}
    assert_array_equal(
        points_tried("hsmpso", nelder_mead_steps=0, **shared),
        points_tried("depso", de_step=False, **shared),
    )


# LDSE


@pytest.mark.parametrize(
    ("own", "own_f", "mean_f", "values", "moves", "result"),
    [
        ([5, 5], 5, 0, [4], [[-2, -3]], [-2, -3]),  # reflection
        ([5, 5], 5, 0, [5, 4], [[-2, -3], [2.5, 3]], [2.5, 3]),  # contraction
        ([5, 5], 5, 6, [9, 9], [[-2, -3], [2.5, 3]], [5, 5]),  # better than the mean: it stays
        ([5, 5], 5, 5, [9, 9, 99], [[-2, -3], [2.5, 3], [1.91, 3.146]], [1.91, 3.146]),
        ([5, 6], 1, 0, [9, 9, 99], [[-2, -3], [2.5, 3], [5.382, 6.382]], [5.382, 6.382]),
    ],
)
def test_each_branch_of_algorithm_6(own, own_f, mean_f, values, moves, result):
    # The simplex has its best at (0, 2), its worst at (4, 5), and its centroid at (1, 1).
    x = np.array([own, [2, 0], [0, 2], [4, 5]], dtype=float)
    population = Population(x, np.array([own_f, 2.0, 1.0, 3.0]), np.zeros(4))
    options, answers = ldse.LdseOptions(reflection=1.0), iter(values)
    vertices, (centroid, trial) = np.arange(1, 4), np.empty((2, 2))
    with serving(lambda x: (next(answers), (), ())) as (evaluator, tried):
        arguments = options, population, 0, vertices, float(mean_f), centroid, trial
        f, _ = ldse.successor(evaluator, new_generator(1), *arguments)
    assert_allclose(tried, moves)
    assert_allclose(trial, result)
    assert f == (own_f if result == own else values[-1])


@pytest.mark.parametrize("method", ["ldse", "depso"])
def test_a_simplex_larger_than_the_population_is_refused(method):
    options = {"population_size": 4, "simplex_dimension": 4}
    options |= {"simplex_every": 1} if method == "depso" else {}
    with pytest.raises(ValueError, match="simplex_dimension"):
        minimize("sphere", method=method, options=options)


# Cultural DPSO


@pytest.fixture
def known():
    """Beliefs with the exemplar at (1, 1), and cells round (-5, 0) and (5, 0)."""
    with serving() as (evaluator, _):
        space = beliefs.new_beliefs(evaluator, new_generator(1), 2, np.ones(2))
    space.centres[:] = [[-5, 0], [5, 0]]
    return space


def influenced(space, source):
    """What a source makes of the step (0.5, -2) from (4, 4)."""
    mutant = np.array([4.5, 2.0])
    beliefs.influence(new_generator(1), space, int(source), np.array([4.0, 4.0]), mutant)
    return mutant


def test_situational_knowledge_steps_from_the_best_point(known):
    beliefs.accept_leader(known, np.array([2.0, 3.0]))
    assert_array_equal(influenced(known, beliefs.Source.SITUATIONAL), [2.5, 1])


def test_normative_knowledge_keeps_a_step_among_the_velocities_that_worked(known):
    for velocity, is_first in [([9, 9], True), ([1, 0.25], True), ([-1, 0.5], False)]:
        beliefs.accept_velocity(known, np.array(velocity, dtype=float), is_first)
    assert_array_equal([known.slowest, known.fastest], [[-1, 0.25], [1, 0.5]])
    inside, redrawn = influenced(known, beliefs.Source.NORMATIVE)
    assert inside == 4.5 and 4.25 <= redrawn <= 4.5


def test_topographic_knowledge_keeps_each_cells_best_and_turns_a_step_towards_it(known):
    with serving() as (evaluator, _):
        for x, f in [([-1, 8], 3.0), ([-2, 0], 4.0), ([1, 0], 9.0), ([2, 9], 7.0)]:
            beliefs.map_point(evaluator, known, np.array(x, dtype=float), f, 0.0)
    assert_array_equal(known.cells.x, [[-1, 8], [2, 9]])
    assert_array_equal(known.cells.f, [3, 7])
    assert_array_equal(influenced(known, beliefs.Source.TOPOGRAPHIC), [3.5, 6])


def test_historical_knowledge_averages_the_changes_of_the_best_point(known):
    beliefs.accept_leader(known, np.array([2.0, 1.0]))  # moves by 1, and turns by 1
    beliefs.accept_leader(known, np.array([5.0, 1.0]))  # moves by 3, and turns by 2
    assert_allclose([known.mean_move, known.mean_turn], [[1.11, 0], [0.81, 0]])
    assert_allclose(influenced(known, beliefs.Source.HISTORICAL), [5 + 1.92 + 0.5, -1])


def test_each_source_changes_the_search_in_its_own_way():
    off = {source.name.lower(): False for source in beliefs.Source}
    settings = [off, *(off | {name: True} for name in off)]
    runs = [points_tried("cultural_dpso", max_generations=4, **each) for each in settings]
    assert {len(run) for run in runs} == {30 + 3 * 60}  # a flight and a variation for each
    assert len({run.tobytes() for run in runs}) == 5


# DEPSO


@pytest.mark.parametrize("seed", range(6))
def test_the_de_step_adds_two_differences_to_the_leader(seed):
    bests, twin = on_bowl([4, 2], [1, 0], [-2, 3], [0, -3]), new_generator(seed)
    a, b, c, d = (bests.x[below(twin, 4)].copy() for _ in range(4))
    options = depso.DepsoOptions(crossover_rate=1.0, flight=swarm.FlightOptions())
    with serving() as (evaluator, tried):
        depso.de_generation(evaluator, new_generator(seed), options, bests, np.empty(2))
    assert_allclose(tried[0], [1, 0] + (a - b + c - d) / 2)
    assert (bests.f <= [20, 1, 13, 9]).all()


@pytest.mark.parametrize(("difference", "expected"), [(3, 3), (-5, -5), (6, -4), (-9, 1)])
def test_a_periodic_difference_goes_the_short_way_round(difference, expected):
    assert swarm.shortest(float(difference), 10.0) == expected
    assert swarm.shortest(float(difference), np.inf) == difference


def test_a_particle_that_leaves_a_periodic_box_comes_back_opposite_at_the_same_speed():
    with serving() as (evaluator, tried):
        lower, upper = BOX[0]
        x, velocity = np.array([[upper - 1.0, lower + 1.0]]), np.array([[3.0, -2.0]])
        options = swarm.FlightOptions(1.0, 0.0, 0.0, periodic=True)
        particle = swarm.Swarm(x, velocity)
        swarm.fly(evaluator, new_generator(1), options, particle, 0, np.zeros(2), np.zeros(2))
    assert_allclose(tried, [[lower + 2, upper - 1]])
    assert_allclose(velocity, [[3, -2]])


def test_depso_solves_g01_as_its_authors_program_does():
    # That program solves 30 runs of 30. Between walls, ours solves about 18.
    runs = run_experiment("g01", "depso", 30, max_evaluations=140_000, stop_at_success=True)
    assert runs["first_success"].count() >= 28


def test_depso_alternates_its_two_steps():
    # With no pull, the swarm's step tries the first positions again.
    tried = points_tried("depso", population_size=6, cognitive=0, social=0, max_generations=5)
    first, *later = tried.reshape(5, 6, 2)
    assert [np.array_equal(first, points) for points in later] == [False, True, False, True]


def test_the_simplex_operator_is_off_in_depso_unless_asked_for():
    def uses(**options):
        options |= {"max_generations": 12}
        return minimize("g06", method="depso", seed=1, options=options).counts["simplex_uses"]

    assert uses() == 0
    assert uses(simplex_every=5) == uses(simplex_every=5, de_step=False) == 2 * 70


# HDE-MUM-APP


def pool_of(*points):
    population, empty = on_bowl(*points), np.empty(0)
    nothing = lagrangian.Lagrangian(empty, empty, empty, 1.0)
    return hde_mum_app.Pool(population, np.empty((len(points), 0)), population.f.copy(), nothing)


@contextmanager
def two_constraints():
    """An inequality and an equality of tolerance 0.5, with shifts 1 and 0, penalties 2 and 3."""
    with serving() as (evaluator, _):
        evaluator["inequalities"], evaluator["equalities"], evaluator["tolerance"] = 1, 1, 0.5
        yield (
            evaluator,
            lagrangian.Lagrangian(np.array([1.0, 0]), np.array([2.0, 3]), np.ones(2), 1.0),
        )


@pytest.mark.parametrize(
    ("g", "h", "expected"), [(-1, 0.5, 7), (-0.5, 0, 7.5), (1, -2.5, 7 + 2 * 4 + 3 * 4)]
)
def test_the_augmented_lagrangian(g, h, expected):
    with two_constraints() as (evaluator, terms):
        assert lagrangian.merit(evaluator, terms, 7.0, np.array([g, h], dtype=float)) == expected
        assert lagrangian.merit(evaluator, terms, np.inf, np.full(2, np.nan)) == np.inf


@pytest.mark.parametrize(
    ("previous", "shift", "penalty"),
    [
        (np.inf, [1.25, -2], [2, 3]),  # enough progress: only the multipliers move
        (4.0, [1.25, -0.2], [2, 30]),  # some progress: the equality's penalty grows too
        (0.5, [0.1, 0], [20, 30]),  # none: the penalties grow, at the same multipliers
    ],
)
def test_multipliers_and_penalties_are_updated(previous, shift, penalty):
    options, values = lagrangian.MultiplierOptions(), np.array([0.25, -2.5])
    with two_constraints() as (evaluator, terms):
        assert lagrangian.update_lagrangian(evaluator, options, terms, values, previous) == 2
    assert_allclose([terms.shift, terms.penalty], [shift, penalty])


def test_either_update_reaches_the_feasible_region_where_a_fixed_penalty_does_not():
    def final_x(**options):
        problem = Problem(lambda x: (x[0], (1 - x[0],), ()), [(-10, 10)])
        options |= {"max_generations": 300, "update_every": 20, "initial_penalty": 5}
        run = minimize(problem, method="hde_mum_app", seed=1, options=options)
        return np.median(run.population)

    steady = {"least_diversity": 0}  # so that the whole population shows where the minimum is
    assert final_x(multiplier_update=False, penalty_growth=1, **steady) < 0
    assert final_x(penalty_growth=1, **steady) == pytest.approx(1, abs=0.01)
    assert final_x(multiplier_update=False, **steady) == pytest.approx(1, abs=0.01)


def test_acceleration_descends_from_the_best_point_and_replaces_the_worst():
    pool = pool_of([3, 3], [0.4, -0.2], [5, 5])
    with serving() as (evaluator, tried):
        hde_mum_app.accelerate(evaluator, pool, *np.empty((2, 2)))
    # Two differences give the slope (2, -1). A tenth of the range overshoots; a hundredth does not.
    assert_allclose(tried, [[0.4, -0.2], [0.4, -0.2], [-1.6, 0.8], [0.2, -0.1]], atol=1e-5)
    assert_allclose(pool.population.x, [[3, 3], [0.4, -0.2], [0.2, -0.1]], atol=1e-5)


def test_acceleration_comes_only_in_a_generation_without_progress():
    falling = iter(range(0, -1000, -1))
    options = {"population_size": 4, "max_generations": 3, "least_diversity": 0}
    assert generation_costs("hde_mum_app", lambda x: (next(falling), (), ()), **options) == [4] * 3
    assert generation_costs("hde_mum_app", lambda x: (0, (), ()), **options) == [4, 6, 6]


def test_diversity_is_the_share_of_coordinates_outside_the_cluster():
    x = np.array([[0.1, 5], [0, 0], [-0.1, 0.1]])
    with serving() as (evaluator, _):
        assert hde_mum_app.diversity(evaluator, x, 1, 0.01) == 1 / 4


def test_migration_keeps_the_best_point_and_scatters_the_rest_round_it():
    pool = pool_of(*[[6, 6]] * 400)
    with serving() as (evaluator, tried):
        hde_mum_app.migrate(evaluator, new_generator(1), pool, 7, np.empty(2))
    assert_array_equal(pool.population.x, np.insert(tried, 7, [6, 6], axis=0))
    assert_allclose(pool.merit, (pool.population.x**2).sum(axis=1))
    assert_allclose(np.mean(tried, axis=0), 3, atol=0.6)  # halfway to the centre, on average


def test_only_a_clustered_population_migrates():
    options = {"population_size": 4, "max_generations": 2, "acceleration": False}
    assert generation_costs("hde_mum_app", **options) == [4, 4]
    assert generation_costs("hde_mum_app", cluster_radius=1, **options) == [4, 4 + 3]
