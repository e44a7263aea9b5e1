"""The local search: rounds of SLSQP, and a closer look at each point that sets a record."""

from collections.abc import Callable

import numpy as np

from thesis_core.compiling import Matrix, Vector
from thesis_tools.auto.descent.differences import Box, find_walls, measure_noise
from thesis_tools.auto.descent.gradients import slopes_at
from thesis_tools.auto.descent.guards import step_inside
from thesis_tools.auto.descent.repair import Linearised
from thesis_tools.auto.descent.sides import THIN
from thesis_tools.auto.descent.slsqp import SMOOTH_STEP, UNSCALED, Drop, Round
from thesis_tools.auto.options import AutoOptions
from thesis_tools.auto.points import Point, Sampler

MOST_ROUNDS = 20
LANDINGS = 4  # rounds on exact equalities, for as long as each moves far
MOST_VARIABLES = 1000  # SLSQP's time grows with their cube, and its memory with their square
ONWARD_REACH = 0.3  # the first step of a round that goes on from another, in box widths
LEAST_NOISY_STEP = 1e-6  # outputs that need no longer a step than this count as smooth


class LocalSearch:
    """Descends from the points it is given, and learns how precise the outputs are."""

    def __init__(self, sampler: Sampler, rng: np.random.Generator, options: AutoOptions) -> None:
        self.sampler, self.rng, self.options, self.free = sampler, rng, options, sampler.continuous
        self.is_usable = options.local and 0 < self.free.size <= MOST_VARIABLES
        self.box = box = np.array([sampler.lower[self.free], sampler.upper[self.free]])
        self.noise = self.step = 0.0
        self.inspected = sampler.best._replace(violation=np.inf)
        self.last_round: Round | None = None  # that ended at the best value
        # The limits of the continuous variables, which linear rows can tie to the integers.
        self.box_at: Callable[[Vector], Box] = lambda x: box  # `self.box` would make a cycle
        self.dropped = False  # whether the last descent was

    def resolution(self, at: Point) -> float:
        """The least change of f near a point that counts as a change, in any units of f."""
        size = 0.0 if at.failed else abs(at.f)
        return 1e-7 * min(size, self.sampler.variation) + 1e-13 * size + 2 * self.noise

    def clearly_beats(self, point: Point, other: Point) -> bool:
        return point.beats(other, self.resolution(point) + 1e-13 * self.sampler.variation)

    def descend(
        self,
        start: Point,
        reach: float = ONWARD_REACH,
        drops: Drop | None = None,
        scale: Vector | None = None,
    ) -> Point:
        """The best point found from `start`, with a first step of `reach` times the `scale`.

        The descent is left unfinished at the first iterate that `drops` says so of.
        """
        self.dropped = False
        if not self.is_usable:
            return start
        start, box = self._admissible(start)
        if start.failed or (box[0] == box[1]).all():
            return start
        end, scale = self._rounds(start, reach, box, self.step, drops, scale)
        if self.dropped:
            return end
        if end.beats(self.inspected, self.resolution(end) + 1e-20 * self.sampler.variation):
            end = self.inspected = self._inspect(end, scale)
        return end

    def land(
        self, start: Point, offer: Callable[[Point], None], scale: Vector | None = None
    ) -> None:
        """Offer points on the equalities themselves: the nearest, and then those of descents.

        With a `scale`, the start is a mere guess, and SLSQP sets out from it as in SciPy.
        """
        offer(start)
        is_guess = scale is not None
        if not (
            self.is_usable and (is_guess or start.outputs[1 + self.sampler.inequalities :].any())
        ):
            return
        start, box = self._admissible(start)

        def offer_if_landed(point: Point) -> bool:
            if descent.residual(point) < 10 * THIN:
                offer(point)
            return False

        for number in range(1, 0 if start.failed else LANDINGS + 1):
            size = self._scale_near(start, box, number) if scale is None else scale[self.free]
            resolution = self.resolution(start)
            descent = Round(
                self.sampler, self.options, start, box, size, self.step, resolution, True
            )
            if scale is None:
                offer(descent.settle())
            descent.run(ONWARD_REACH if scale is None else UNSCALED, offer_if_landed)
            offer(descent.end)
            if (np.abs(descent.end.x - start.x)[self.free] < 1e-3 * size).all():
                return
            start, scale = descent.end, None

    def settle(self, point: Point, slopes: Matrix, exact: bool) -> Point:
        """Mend the tiny violations that HiGHS leaves, given the slopes of a linear problem."""
        if self.free.size and not point.failed and (exact or point.violation):
            scale, box = self.sampler.region.scale_at(point.x)[self.free], self.box_at(point.x)
            near = Linearised(self.sampler, self.options, point, box, scale)
            near.linearise(slopes[:, self.free] * scale * (box[0] < box[1]), exact)
            point = near.settle()
        return self.sampler.excuse(point, slopes)

    def slopes_at(self, at: Point) -> Matrix:
        """The slope of each output in each continuous variable."""
        steps = (self.step or SMOOTH_STEP) * self._scale_near(at, self.box, 1)
        return slopes_at(self.sampler, at, self.box, steps, self.step > 0, self.options.retry)

    def _admissible(self, start: Point) -> tuple[Point, Box]:
        """The start, moved inside the limits that its integers set and inside the guards."""
        sampler, box = self.sampler, self.box_at(start.x)
        if box is not self.box:
            x = start.x.copy()
            x[self.free] = np.clip(x[self.free], *box)
            start = start if (x == start.x).all() else sampler.point(x)
        if start.failed and sampler.evaluator.declared.is_guarded:
            scale = sampler.region.scale_at(start.x)[self.free]
            start = step_inside(sampler, start, box, scale, self.step or SMOOTH_STEP)
        return start, box

    def _scale_near(self, point: Point, box: Box, rounds: int) -> Vector:
        """After a round, a variable far smaller than its box is measured by its own size."""
        x, width = point.x[self.free], self.sampler.region.scale_at(point.x)[self.free]
        scale = np.clip(100 * np.abs(x), width * max(0.03**rounds, 1e-9), width)
        return np.where(np.abs(box - x).min(axis=0) < 1e-13 * width, width, scale)

    def _inspect(self, end: Point, scale: Vector) -> Point:
        """Find out whether imprecise slopes or a wall stopped the descent, and go on if so."""
        if self.sampler.evaluator.declared.has_gradient and not self.sampler.distrusted[0]:
            return end
        box = self.box_at(end.x)
        if self.options.noise:
            noise, step = measure_noise(self.sampler, self.rng, end, scale)
            if step > 0:
                noisy = step > LEAST_NOISY_STEP
                self.noise, self.step = (noise, min(step, 0.1)) if noisy else (0.0, 0.0)
        # Central differences gain the digits that forward ones lose in a narrow valley.
        end, _ = self._rounds(end, ONWARD_REACH, box, self.step or LEAST_NOISY_STEP)
        reach = max(1e-3, 2 * self.step) * scale
        while self.options.walls and end.violation == 0:
            walls = find_walls(self.sampler, end, box, reach, 10 * self.resolution(end))
            if walls is None:
                break
            before, box = end, walls
            end, _ = self._rounds(end, ONWARD_REACH, box, self.step)
            if not end.beats(before, 100 * self.resolution(end)):
                break
        return end

    def _rounds(
        self,
        start: Point,
        reach: float,
        box: Box,
        step: float,
        drops: Drop | None = None,
        scale: Vector | None = None,
    ) -> tuple[Point, Vector]:
        """Scale afresh and go on, while that gains. Returns the best point and the last scale."""
        sampler, best = self.sampler, start
        step *= 10 ** self.rng.uniform(-1.0, 0.3)  # the estimate is rough, so vary it
        in_logarithms = reach != UNSCALED and bool(sampler.region.decades.any())
        if in_logarithms and start.outputs.size > 1:  # logarithms bend linear constraints
            in_logarithms = self.rng.random() < 0.5
        given = np.inf if scale is None else scale[self.free]
        scale = (sampler.region.scale_at(start.x) if scale is None else scale)[self.free]
        for number in range(1, MOST_ROUNDS + 1):
            resolution = self.resolution(start)
            descent = Round(
                sampler,
                self.options,
                start,
                box,
                scale,
                step,
                resolution,
                in_logarithms=in_logarithms,
            )
            descent.run(reach, drops)
            self.dropped = descent.dropped
            before, best = best, descent.best if descent.best.beats(best) else best
            x = best.x[self.free]
            scale = np.minimum(self._scale_near(best, box, number), np.maximum(given, 4 * abs(x)))
            if not sampler.best.beats(descent.best, resolution):
                self.last_round = descent
            if (
                descent.blocked
                or descent.dropped
                or not best.beats(before, self.resolution(best))
                or best.violation > before.violation / 2
                or (np.abs(x - before.x[self.free]) < 1e-7 * scale).all()
            ):
                break
            start, reach = best if best.violation == 0 else descent.here, ONWARD_REACH
        return best, scale
