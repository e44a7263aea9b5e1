"""The stages of a run that use linear outputs and integer variables."""

import numpy as np

from thesis_tools.auto.descent.local import LocalSearch
from thesis_tools.auto.ending import Ending
from thesis_tools.auto.sampling.sampler import Point, Sampler
from thesis_tools.auto.scheduler import Scheduler
from thesis_tools.auto.structure import highs
from thesis_tools.auto.structure.conditioning import Programme
from thesis_tools.auto.structure.integers import IntegerSearch
from thesis_tools.auto.structure.linear import MOST_ENTRIES, LinearModel
from thesis_tools.auto.structure.outer import OuterApproximation
from thesis_tools.auto.structure.tables import solve_by_tables

NODES = 1000  # for HiGHS to find out whether the linear rows have a solution
FRUITLESS_CLIMBS, FRUITLESS_CALLS = 8, 200  # the second for each variable
TIED_SHARE, FREE_SHARE = 10.0, 0.5  # of the integers' search, with and without tight linear rows


class Structure:
    """Each public method is a stage, which does nothing where it does not apply."""

    def __init__(
        self, sampler: Sampler, rng: np.random.Generator, local: LocalSearch, first: Point
    ) -> None:
        self.sampler, self.rng, self.local = sampler, rng, local
        self.region = sampler.region
        self.model, n = LinearModel(sampler, first, local.slopes.linear), first.x.size
        is_small = first.outputs.size * n <= MOST_ENTRIES and n <= highs.MOST_VARIABLES
        self.uses_model = local.options.linear and is_small
        self.has_learned = False
        self.seems_solved = False  # whether HiGHS's model of the problem has no better point

    def refuse_contradiction(self) -> None:
        """End the run, where the linear rows are broken least, if no point satisfies them."""
        sampler, model = self.sampler, self.model
        if not self.uses_model or sampler.evaluator.best[2] == 0 or not self._has_no_point():
            return
        x = highs.least_broken(sampler, model.rows(sampler.feasibility.stated_tolerance), NODES)
        if x is not None:
            model.fit_offsets(sampler.point(x))  # those from a far point may be too coarse
            if not (model.check(self.region.snap(x)[np.newaxis]) and self._has_no_point()):
                return
        whole = ", the bounds or the integrality" if self.region.integer.any() else " or the bounds"
        reason = f"The linear constraints contradict each other{whole}"
        sampler.finish(reason + model.evidence(first_row=1), "infeasible")

    def _has_no_point(self) -> bool:
        sampler, rows = self.sampler, self.model.rows(self.sampler.feasibility.stated_tolerance)
        box = np.array([self.region.lower, self.region.upper])
        programme = Programme(np.zeros(box.shape[1]), rows, box, self.region.integer)
        return len(rows[0]) > 0 and highs.solve(sampler, programme, NODES).bound == np.inf

    def learn(self) -> None:
        """Find the linear outputs, once, if the answer could turn on them."""
        sampler, model = self.sampler, self.model
        is_due, self.has_learned = self.uses_model and not self.has_learned, True
        if not is_due:
            return
        if not self.region.integer.any():
            seems_linear = model.seems_linear(self.rng) | model.is_declared
            is_lost = sampler.best.violation > 0 and (seems_linear > model.is_declared)[1:].any()
            if not (seems_linear.all() or is_lost):
                return
        model.learn(self.rng)
        if self.region.integer.any():
            self.local.box_at = model.box_at
        if sampler.evaluator.open_ended and (model.is_linear > model.is_declared)[1:].any():
            self.refuse_contradiction()

    def solve(self, ending: Ending) -> None:
        """Hand the model to HiGHS, and note whether it showed that no better point exists."""
        sampler, model = self.sampler, self.model
        if not (self.uses_model and (self.region.integer.any() or model.is_linear.all())):
            return
        if not model.is_linear.all() and solve_by_tables(sampler, self.rng, self.local, model):
            self.seems_solved = True
            return
        outer = OuterApproximation(sampler, self.local, model, ending)
        is_proven = outer.run()
        if model.is_linear.all():
            if is_proven and sampler.evaluator.open_ended:
                sampler.finish(f"HiGHS solved the problem as a linear one{model.evidence()}")
            if not is_proven and np.isfinite(outer.bound):
                note = f"HiGHS stopped short of a proof; f is at least {outer.bound:.8g}."
                ending.notes.append(note)
            elif outer.bound == -np.inf and outer.visited and self.region.integer.any():
                ending.notes.append("Tighter bounds or a smaller big M might allow a proof.")
        self.seems_solved = is_proven and outer.seems_convex()

    def search_integers(self, scheduler: Scheduler) -> None:
        """Give the search of the integers a share of the turns, and the first if they are tied."""
        if not (self.region.integer.any() and self.local.options.hops):
            return
        integers = IntegerSearch(self.sampler, self.rng, self.local, self.model)
        is_tied = integers.is_tied()
        if is_tied or self.seems_solved:
            self._search_alone(integers)
        scheduler.add(integers.turn, TIED_SHARE if is_tied else FREE_SHARE)

    def _search_alone(self, integers: IntegerSearch) -> None:
        """The other searches add little to a convex model, or where no random point fits it."""
        sampler = self.sampler
        climbs, calls = FRUITLESS_CLIMBS, FRUITLESS_CALLS * self.region.width.size
        if self.seems_solved and self.region.continuous.size:  # each move costs a descent
            climbs, calls = 2, 0
        while integers.fruitless < climbs or sampler.requests - integers.record_at < calls:
            integers.turn()
        if sampler.evaluator.open_ended and integers.has_one_continuous_minimum():
            sampler.finish(
                f"Of the local searches of the integers, the last {integers.fruitless:,} found "
                "no better point, which does not prove that there is none"
            )
