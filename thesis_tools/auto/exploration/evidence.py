"""What the searches have shown about the best minimum, and whether that is enough to stop on."""

import numpy as np

from thesis_tools.auto.descent.precision import Precision
from thesis_tools.auto.sampling.sampler import Point, Sampler

ENOUGH_VOTES = 10  # a restart that ends at the best minimum has one
RUNS_VOTES = 4  # those of a run of DE or CMA-ES that ends there
MANY_RESTARTS = 20  # after which, if none did better, half as many votes from them are enough
FRUITLESS_RUNS = 8
ALLOWANCE = 500  # evaluations for each variable, and six more, from a guess without a box


class Evidence:
    """Counts the searches from random points that have ended since the best minimum was found."""

    def __init__(self, sampler: Sampler, precision: Precision) -> None:
        self.sampler, self.precision, self.record = sampler, precision, sampler.best
        self.region = sampler.region
        self._start_afresh()

    def _start_afresh(self) -> None:
        self.found_at = self.sampler.requests
        self.restarts = self.agreeing_restarts = self.dropped_restarts = 0
        self.ended_runs: set[object] = set()
        self.agreeing_runs: set[object] = set()
        self.votes_seen = 0

    @property
    def votes(self) -> int:
        return self.agreeing_restarts + RUNS_VOTES * len(self.agreeing_runs)

    def add_restart(self, start: Point, end: Point, dropped: bool) -> None:
        """`end` is where it ended or, if it was dropped, the minimum that it was heading for."""
        # A search that began on a plateau, and stayed there, confirms nothing.
        agrees = bool(self._is_as_good(end) and self.precision.clearly_beats(end, start))
        self.restarts += 1
        self.agreeing_restarts += agrees
        self.dropped_restarts += agrees and dropped

    def add_gathering(self, run: object, end: Point) -> None:
        """A run has gathered in one place, and a descent from there led to `end`."""
        # The place must agree, since a rugged landscape may have many minima of one value.
        if self._is_beside_best(end):
            self.agreeing_runs.add(run)

    def has_grown(self) -> bool:
        """Whether the last turn found a better minimum, or cast a vote that was still needed."""
        best, record = self.sampler.best, self.record
        if self.precision.clearly_beats(best, record):
            self.record = best
            if not self._is_beside_best(record):
                self._start_afresh()
                return True
        before, self.votes_seen = self.votes_seen, self.votes
        return before < min(self.votes, ENOUGH_VOTES) and self.restarts <= MANY_RESTARTS

    def is_unanimous(self) -> bool:
        """Whether the restarts all agree, and are still too few to stop on."""
        return self.restarts == self.agreeing_restarts < ENOUGH_VOTES

    def reason_to_stop(self) -> str | None:
        """What has been seen, if it is enough."""
        has_tried_many = self.restarts >= MANY_RESTARTS
        if max(self.votes, 2 * self.agreeing_restarts * has_tried_many) >= ENOUGH_VOTES:
            return (
                "Searches from random points kept ending at the best value: since it was found, "
                f"{self._tally()}. That is no proof that there is no better point"
            )
        if self._has_used_allowance():
            return (
                f"The {self.sampler.requests - self.found_at:,} points since the best minimum was "
                "found led to no better one. Of the searches from random points around x0, "
                f"{self._tally() or 'none'} ended at it. With no box to cover, there may well be "
                "a better point: give bounds or max_evaluations to search further"
            )
        if len(self.ended_runs) >= FRUITLESS_RUNS:
            return (
                f"{len(self.ended_runs)} runs of DE or CMA-ES in a row found no better minimum, "
                f"and {len(self.agreeing_runs & self.ended_runs)} of them ended at the best point. "
                "There may be a better one"
            )
        return None

    def _has_used_allowance(self) -> bool:
        """Without a box most random points are hopeless, so the votes might never gather."""
        sampler, region = self.sampler, self.sampler.region
        if sampler.evaluator.x0 is None or sampler.best.violation > 0:
            return False
        calls = max(ALLOWANCE * (region.width.size + 6), 1.5 * self.found_at)
        return bool(region.wide[region.continuous].any()) and sampler.requests > calls

    def _tally(self) -> str:
        counts, dropped = [], self.dropped_restarts
        if self.restarts:
            aside = f" ({dropped} of them dropped when nearly there)" if dropped else ""
            counts.append(f"{self.agreeing_restarts} of {self.restarts} local searches{aside}")
        if runs := self.agreeing_runs | self.ended_runs:
            counts.append(f"{len(self.agreeing_runs)} of {len(runs)} runs of DE or CMA-ES")
        return " and ".join(counts)

    def _is_as_good(self, point: Point) -> bool:
        is_behind = point.violation > 0 or self.precision.clearly_beats(self.sampler.best, point)
        return not is_behind or self._is_beside_best(point)

    def _is_beside_best(self, point: Point) -> bool:
        """Searches that end on one kink, or in one narrow valley, differ in their last digits."""
        best, width = self.sampler.best, self.region.width
        near = 1e-3 * np.clip(np.abs(best.x - self.region.origin), 1e-2 * width, width)
        if point.f - best.f < 1e-9 * self.precision.survey.variation:
            near = 1e-2 * width
        beside = np.abs(point.x - best.x) < np.where(self.region.integer, 1, near)
        return bool(point.violation == 0 and beside.all())
