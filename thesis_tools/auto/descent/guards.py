"""Getting inside the constraints marked `keep_feasible`, outside which f is never known."""

import numpy as np

from thesis_core.compiling import Matrix, Vector
from thesis_tools.auto.descent.differences import Box
from thesis_tools.auto.descent.sides import Sides, shortest_step
from thesis_tools.auto.points import Point, Sampler

NEWTON_STEPS = 20
CHORD_STEPS = 4  # Newton steps with slopes that were measured elsewhere
ROOM = 2.5  # in difference steps, of which a central difference at a bound takes two


def step_inside(
    sampler: Sampler, at: Point, box: Box, scale: Vector, step: float, slopes: Matrix | None = None
) -> Point:
    """The nearest point that has room inside the guards for difference steps, if one is found.

    `step` and the `slopes`, where some are known, are in units of `scale`.
    """
    guards, point = sampler.guards, at
    for attempt in range(NEWTON_STEPS if slopes is None else CHORD_STEPS):
        if not np.isfinite(point.outputs[guards]).all():
            break
        local = (
            _guard_slopes(sampler, point, box, step * scale) * scale if slopes is None else slopes
        )
        sides = Sides(local, point.outputs, sampler.inequalities, sampler.stated_tolerance)
        guarded = guards[sides.rows]
        room = np.minimum(ROOM * step, sides.depths / 2)[guarded]
        excess = sides.excess(point.outputs)[guarded] + room
        if excess.max(initial=0.0) <= 0:
            break
        # Aim further in each time, to make up for curvature.
        excess += np.minimum(room / 4 + 0.1 * attempt * excess.max(), sides.depths[guarded] / 4)
        x = point.x.copy()
        move = shortest_step(
            sides.normals(local)[guarded], excess, (box - x[sampler.continuous]) / scale
        )
        if move is None:
            break
        x[sampler.continuous] = np.clip(x[sampler.continuous] + move * scale, *box)
        point = sampler.point(x)
    return at if point.failed else point


def _guard_slopes(sampler: Sampler, at: Point, box: Box, steps: Vector) -> Matrix:
    """Forward differences that, unlike `jacobian`'s, need no value of f."""
    free, slopes = sampler.continuous, sampler.linear_slopes[:, sampler.continuous]
    if np.isnan(slopes[sampler.guards]).any():
        x = at.x[free]
        steps = np.where(box[1] - x >= x - box[0], steps, -steps)
        points = np.tile(at.x, (free.size, 1))
        points[np.arange(free.size), free] += steps
        slopes = (sampler.batch(sampler.snap(points))[1] - at.outputs).T / steps
    return np.where(np.isfinite(slopes), slopes, 0.0)
