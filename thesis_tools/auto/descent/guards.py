"""Getting inside the constraints marked `keep_feasible`, outside which f is never known."""

import numpy as np

from thesis_core.compiling import Matrix, Vector
from thesis_tools.auto.descent.differences import Box, rises_along
from thesis_tools.auto.descent.sides import Sides, shortest_step
from thesis_tools.auto.sampling.sampler import Point, Sampler

NEWTON_STEPS = 20
CHORD_STEPS = 4  # Newton steps with slopes that were measured elsewhere
ROOM = 2.5  # in difference steps, of which a central difference at a bound takes two


class Guards:
    """`linear` has the slopes of the declared linear rows, and NaN in the others."""

    def __init__(self, sampler: Sampler, linear: Matrix) -> None:
        self.sampler, self.free, first = sampler, sampler.region.continuous, sampler.first
        self.rows = sampler.evaluator.declared.guards(first.x, first.outputs.size)
        self.exist, self.linear = bool(self.rows.any()), linear

    def step_inside(
        self, at: Point, box: Box, scale: Vector, step: float, slopes: Matrix | None = None
    ) -> Point:
        """The nearest point that has room inside the guards for difference steps, if one is found.

        `step` and the `slopes`, where some are known, are in units of `scale`.
        """
        feasibility, free, point = self.sampler.feasibility, self.free, at
        for attempt in range(NEWTON_STEPS if slopes is None else CHORD_STEPS):
            if not np.isfinite(point.outputs[self.rows]).all():
                break
            here = self._slopes(point, box, step * scale) * scale if slopes is None else slopes
            sides = Sides(here, point.outputs, feasibility.stated_tolerance)
            guarded = self.rows[sides.rows]
            room = np.minimum(ROOM * step, sides.depths / 2)[guarded]
            excess = sides.excess(point.outputs)[guarded] + room
            if excess.max(initial=0.0) <= 0:
                break
            # Aim further in each time, to make up for curvature.
            excess += np.minimum(room / 4 + 0.1 * attempt * excess.max(), sides.depths[guarded] / 4)
            x = point.x.copy()
            move = shortest_step(sides.normals(here)[guarded], excess, (box - x[free]) / scale)
            if move is None:
                break
            x[free] = np.clip(x[free] + move * scale, *box)
            point = self.sampler.point(x)
        return at if point.failed else point

    def _slopes(self, at: Point, box: Box, steps: Vector) -> Matrix:
        """Forward differences that, unlike `jacobian`'s, need no value of f."""
        slopes, x = self.linear[:, self.free], at.x[self.free]
        if np.isnan(slopes[self.rows]).any():
            steps = np.where(box[1] - x >= x - box[0], steps, -steps)
            goals = np.clip(x + steps, *box)
            slopes = rises_along(self.sampler, at, np.arange(x.size), goals).T / steps
        return np.where(np.isfinite(slopes), slopes, 0.0)
