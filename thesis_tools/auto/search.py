"""A run of `auto` from start to end: it first uses what structure there is, and then searches."""

from contextlib import suppress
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
from thesis_tools.auto.structure.stages import Structure
from thesis_tools.evaluation.counted_evaluator import CountedEvaluator

X0_REACH = 0.03  # a short first step keeps a descent in the basin of a good guess
FEW_VARIABLES = 25  # up to which a descent is cheap enough to come before the test for linearity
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
        structure = Structure(sampler, self.rng, self.local, first)
        structure.refuse_contradiction()
        if self.noise_watch:
            self.noise_watch.look()
        if not declared.has_gradient:
            measure_zero_guesses(sampler, first)
        is_large = sampler.width.size > FEW_VARIABLES and not declared.has_gradient
        if not declared.has_gradient or sampler.integer.any():  # else a descent is cheaper still
            self.ending.fit_band(self.rng)
        if is_large or sampler.integer.any():
            structure.learn()
        if not structure.model.is_linear.all():
            self._descend_from(first)
        if not structure.has_learned:
            self.ending.fit_band(self.rng)
        structure.learn()
        structure.solve(self.ending)
        sampler.stop_when_exhausted()
        scheduler = Scheduler(sampler, self.rng, self.options, self.local)
        structure.search_integers(scheduler)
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


def _search_in_noise(sampler: Sampler, rng: np.random.Generator, options: AutoOptions) -> None:
    noisy, evaluator = NoisySearch(sampler, rng), sampler.evaluator
    evaluator.leave_answer_to(noisy)
    evaluator.watch_target(False)
    evaluator.stop_recalling()
    sampler.watchers = []
    local = LocalSearch(sampler, rng, options)

    structure = Structure(sampler, rng, local, sampler.best)

    def search(start: Point) -> None:
        if sampler.integer.any():  # noisy outputs fail its checks, and others may tie the integers
            structure.learn()
        local.inspected = start._replace(violation=np.inf)  # so that the noise is measured
        local.descend(start)
        scheduler = Scheduler(sampler, rng, options, local)
        structure.search_integers(scheduler, may_lead=False)
        scheduler.run()

    try:
        noisy.run(search)
    except Settled as settled:
        evaluator.finish(*settled.args)
