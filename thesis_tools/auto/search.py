"""A run of `auto` from start to end: it first uses what structure there is, and then searches."""

from contextlib import suppress
from functools import cache
from importlib import import_module

import numpy as np

from thesis_tools.auto import blas
from thesis_tools.auto.descent.differences import measure_zero_guesses
from thesis_tools.auto.descent.gradients import distrust_wrong_slopes
from thesis_tools.auto.descent.local import LocalSearch
from thesis_tools.auto.descent.slsqp import UNSCALED
from thesis_tools.auto.ending import Ending
from thesis_tools.auto.exploration import evolution
from thesis_tools.auto.noisy.noise import NoiseWatch, Noisy, NoisySearch
from thesis_tools.auto.options import AutoOptions
from thesis_tools.auto.points import Point, Sampler, Settled
from thesis_tools.auto.scheduler import Scheduler
from thesis_tools.auto.structure import highs
from thesis_tools.auto.structure.integers import IntegerSearch
from thesis_tools.auto.structure.linear import MOST_ENTRIES, LinearModel
from thesis_tools.auto.structure.outer import OuterApproximation
from thesis_tools.evaluation.counted_evaluator import CountedEvaluator

X0_REACH = 0.03  # a short first step keeps a descent in the basin of a good guess
FEW_VARIABLES = 25  # up to which a descent is cheap enough to come before the test for linearity
NODES = 1000  # for HiGHS to find out whether the linear rows have a solution
FRUITLESS_CLIMBS, FRUITLESS_CALLS = 8, 200  # the second for each variable
TIED_SHARE, FREE_SHARE = 10.0, 0.5  # of the integers' search, with and without tight linear rows
FAR = 1e6  # times the size of x0
STALLED_FAR_OUT = (
    "The searches stalled far from x0, and f is lower still at twice the distance, so it seems "
    "unbounded or to have no least value within their reach"
)


def auto(evaluator: CountedEvaluator, rng: np.random.Generator, options: AutoOptions) -> None:
    """Search until the evaluator ends the run or, if the user set no limit, until it is settled."""
    if evaluator.seconds_left < np.inf:  # the clock starts at the first call, so get ready before
        import_module("scipy.optimize")
        evolution.compile_now()
    sampler = Sampler(evaluator)
    # The sampler restores the user's settings for their functions.
    with np.errstate(all="ignore"), blas.one_thread():
        evaluator.watch_target(not evaluator.declared.exact)  # a point in the band may not count
        first = sampler.start(rng)
        evaluator.watch_target(not (evaluator.declared.exact and sampler.tolerance.size))
        try:
            Run(sampler, rng, options).run(first)
        except Noisy:
            _search_in_noise(sampler, rng, options)
        finally:
            sampler.watchers = []  # they refer to it, and would keep its megabytes alive


class Run:
    """The stages of a run on functions that give the same values at each call."""

    def __init__(self, sampler: Sampler, rng: np.random.Generator, options: AutoOptions) -> None:
        self.sampler, self.rng, self.options = sampler, rng, options
        self.evaluator, self.local = sampler.evaluator, LocalSearch(sampler, rng, options)
        self.ending = Ending(sampler, self.local)
        self.evaluator.leave_answer_to(self.ending)
        self.noise_watch: NoiseWatch | None = None

    def run(self, first: Point) -> None:
        sampler = self.sampler
        sampler.watchers = [self.ending.look]
        if self.options.averaging and not self.evaluator.declared.is_builtin:
            self.noise_watch = NoiseWatch(sampler, first)
            sampler.watchers.insert(0, self.noise_watch.look)
        try:
            self._search(first)
        except Settled as settled:
            reason, status = settled.args
        if status == "converged":
            with suppress(Settled):
                for look in sampler.watchers:
                    look(True)
            if self._falls_further_out():
                reason, status = STALLED_FAR_OUT, "unbounded"
        self.evaluator.finish(reason, status)

    def _falls_further_out(self) -> bool:
        """In a valley that falls for ever, descents all stall where floats become too coarse."""
        sampler, best, region = self.sampler, self.sampler.best, self.sampler.region
        is_far = region.is_open & (np.abs(best.x) > FAR * np.maximum(region.size, 1))
        if best.violation > 0 or not is_far.any():
            return False
        with suppress(Settled):  # the new point may be absurdly far
            sampler.point(np.where(is_far, 2 * best.x - region.centre, best.x))
        return sampler.best.beats(best, 0.1 * abs(best.f))

    def _search(self, first: Point) -> None:
        sampler, declared = self.sampler, self.evaluator.declared
        model = LinearModel(sampler, first)
        uses_model = _can_use_model(sampler, self.options)
        if uses_model:
            self._refuse_contradiction(model)
        if self.noise_watch:
            self.noise_watch.look()
        if not declared.has_gradient:
            measure_zero_guesses(sampler, first)
        is_large = sampler.width.size > FEW_VARIABLES and not declared.has_gradient
        if not declared.has_gradient or sampler.integer.any():  # else a descent is cheaper still
            self.ending.fit_band(self.rng)
        if is_early := uses_model and (is_large or sampler.integer.any()):
            self._learn(model)
        if not model.is_linear.all():
            self._descend_from(first)
        if not is_early:
            self.ending.fit_band(self.rng)
            if uses_model:
                self._learn(model)
        is_proven = False
        if uses_model and (sampler.integer.any() or model.is_linear.all()):
            is_proven = self._solve_model(model)
        sampler.stop_when_exhausted()
        scheduler = Scheduler(sampler, self.rng, self.options, self.local)
        if sampler.integer.any() and self.options.hops:
            integers = IntegerSearch(sampler, self.rng, self.local, model)
            if (is_tied := integers.is_tied()) or is_proven:
                self._search_integers(integers, climbs=2 if is_proven else FRUITLESS_CLIMBS)
            scheduler.add(integers.turn, TIED_SHARE if is_tied else FREE_SHARE)
        scheduler.run()

    def _descend_from(self, first: Point) -> None:
        """The first local search, again with differences if the given slopes prove wrong."""
        self._descend_once(first)
        self.ending.look(now=True)
        if distrust_wrong_slopes(self.sampler, self.rng, self.sampler.best):
            whose = "the objective" if self.sampler.distrusted[0] else "a constraint"
            self.ending.notes.append(f"The jac of {whose} disagrees with it, and was not used.")
            self._descend_once(first)
        self.sampler.next_generation()

    def _descend_once(self, first: Point) -> None:
        first = self.sampler.point(first.x)  # judged by the band that is now in force
        if self.evaluator.x0 is None:
            self.local.descend(first, reach=2.0)
        elif not self.evaluator.declared.has_gradient or self.sampler.distrusted[0]:
            self.local.descend(first, X0_REACH, scale=self.sampler.region.scale_of_x0())
        # Whoever has a gradient may have scaled the problem for SLSQP, so that is tried first.
        elif self.ending.is_exact:
            self.local.land(first, self.ending.offer, scale=np.ones(first.x.size))
        else:
            self.local.descend(first, UNSCALED, scale=np.ones(first.x.size))

    def _learn(self, model: LinearModel) -> None:
        """Find the linear outputs, if the answer could turn on them."""
        sampler = self.sampler
        if not sampler.integer.any():
            seems_linear = model.seems_linear(self.rng) | model.is_declared
            is_lost = sampler.best.violation > 0 and (seems_linear > model.is_declared)[1:].any()
            if not (seems_linear.all() or is_lost):
                return
        model.learn(self.rng)
        if sampler.integer.any():
            self.local.box_at = model.box_at
        if self.evaluator.open_ended and (model.is_linear > model.is_declared)[1:].any():
            self._refuse_contradiction(model)

    def _refuse_contradiction(self, model: LinearModel) -> None:
        """End the run, where the linear rows are broken least, if no point satisfies them."""
        sampler, tolerance = self.sampler, self.sampler.stated_tolerance
        if self.evaluator.best[2] == 0 or not model.is_linear[1:].any():
            return
        box, rows = np.array([sampler.lower, sampler.upper]), model.rows(tolerance)
        if highs.solve(sampler, np.zeros(box.shape[1]), rows, box, NODES).bound < np.inf:
            return
        x = highs.least_broken(sampler, rows, NODES)
        if x is None or model.check(sampler.snap(x)[np.newaxis]):
            whole = ", the bounds or the integrality" if sampler.integer.any() else " or the bounds"
            reason = f"The linear constraints contradict each other{whole}"
            sampler.finish(reason + model.evidence(first_row=1), "infeasible")

    def _solve_model(self, model: LinearModel) -> bool:
        """Hand the model to HiGHS, and say whether it showed that no better point exists."""
        outer = OuterApproximation(self.sampler, self.local, model, self.ending)
        is_proven = outer.run()
        if model.is_linear.all():
            if is_proven and self.evaluator.open_ended:
                self.sampler.finish(f"HiGHS solved the problem as a linear one{model.evidence()}")
            if not is_proven and np.isfinite(outer.bound):
                note = f"HiGHS stopped short of a proof; f is at least {outer.bound:.8g}."
                self.ending.notes.append(note)
        return is_proven and outer.seems_convex()

    def _search_integers(self, integers: IntegerSearch, climbs: int) -> None:
        """The other searches add little to a convex model, or where no random point fits it."""
        sampler, calls = self.sampler, FRUITLESS_CALLS * self.sampler.width.size * (climbs > 2)
        while integers.fruitless < climbs or sampler.requests - integers.record_at < calls:
            integers.turn()
        if self.evaluator.open_ended and integers.has_one_continuous_minimum():
            sampler.finish(
                f"Of the local searches of the integers, the last {integers.fruitless:,} found "
                "no better point, which does not prove that there is none"
            )


def _can_use_model(sampler: Sampler, options: AutoOptions) -> bool:
    n = sampler.width.size
    return options.linear and sampler.output_count * n <= MOST_ENTRIES and n <= highs.MOST_VARIABLES


def _search_in_noise(sampler: Sampler, rng: np.random.Generator, options: AutoOptions) -> None:
    noisy, evaluator = NoisySearch(sampler, rng), sampler.evaluator
    evaluator.leave_answer_to(noisy)
    evaluator.watch_target(False)
    evaluator.stop_recalling()
    sampler.watchers = []
    local = LocalSearch(sampler, rng, options)

    @cache
    def linear_rows() -> LinearModel:
        """The noisy outputs fail its checks, and the others may still tie the integers."""
        model = LinearModel(sampler, sampler.best)
        if _can_use_model(sampler, options):
            model.learn(rng)
            local.box_at = model.box_at
        return model

    def search(start: Point) -> None:
        model = linear_rows() if sampler.integer.any() and options.hops else None
        local.inspected = start._replace(violation=np.inf)  # so that the noise is measured
        local.descend(start)
        scheduler = Scheduler(sampler, rng, options, local)
        if model:
            integers = IntegerSearch(sampler, rng, local, model)
            scheduler.add(integers.turn, TIED_SHARE if integers.is_tied() else FREE_SHARE)
        scheduler.run()

    try:
        noisy.run(search)
    except Settled as settled:
        evaluator.finish(*settled.args)
