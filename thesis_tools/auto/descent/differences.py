"""What small steps reveal about the outputs: their slopes and their jumps."""

import numpy as np

from thesis_core.compiling import Indices, Matrix, Vector
from thesis_tools.auto.sampling.sampler import Point, Sampler

RETRIES = (-1.0, 0.7, -0.7, 0.4)  # multiples of a step to try when it fails
BISECTIONS = 32
LARGEST_BATCH = 1000  # points; with many variables, a point for each would fill the memory

Box = Matrix  # two rows: the lower and the upper limits of the continuous variables


def jacobian(
    sampler: Sampler, at: Point, box: Box, steps: Vector, central: bool, retry: bool
) -> Matrix:
    """The slope of each output (rows) in each continuous variable; 0 where none can be had."""
    x = at.x[sampler.region.continuous]
    below, above = x - box[0], box[1] - x
    steps = np.maximum(steps, 4 * np.spacing(np.abs(x)))
    steps = np.where(above >= below, steps, -steps)  # towards the roomier side
    moves, slopes = _secants(sampler, at, box, steps, retry)
    if central:  # at a bound, the third point of the parabola goes on the same side
        steps = np.where(np.minimum(below, above) >= np.abs(steps), -steps, 2 * steps)
        other_moves, other_slopes = _secants(sampler, at, box, steps, retry)
        parabola = slopes + (slopes - other_slopes) * (moves / (other_moves - moves))
        slopes = np.where(np.isfinite(parabola), parabola, slopes)
    return np.where(np.isfinite(slopes), slopes, 0.0)


def _secants(
    sampler: Sampler, at: Point, box: Box, steps: Vector, retry: bool
) -> tuple[Vector, Matrix]:
    """The steps really taken, and the outputs' slopes over each: NaN where every try failed."""
    x = at.x[sampler.region.continuous]
    goal = x + steps
    if ((box[0] <= goal) & (goal <= box[1])).all():  # as a rule, the first try is enough
        rises = rises_along(sampler, at, np.arange(x.size), goal)
        if rises[:, 0].max() < np.inf:
            return goal - x, rises.T / (goal - x)
    moves, rises = np.full(x.size, np.nan), np.full((x.size, at.outputs.size), np.nan)
    for factor in (1.0, *RETRIES) if retry else (1.0,):
        goal = x + factor * steps
        todo = np.flatnonzero(np.isnan(moves) & (box[0] <= goal) & (goal <= box[1]))
        rises[todo] = rises_along(sampler, at, todo, goal[todo])
        moves[todo] = np.where(rises[todo, 0] < np.inf, (goal - x)[todo], np.nan)
        if not np.isnan(moves).any():
            break
    return moves, rises.T / moves


def rises_along(sampler: Sampler, at: Point, variables: Indices, values: Vector) -> Matrix:
    """A row for each of these continuous variables: how the outputs change if it alone is set."""
    if not variables.size:
        return np.empty((0, at.outputs.size))
    if variables.size > LARGEST_BATCH:
        halves = zip(np.array_split(variables, 2), np.array_split(values, 2), strict=True)
        return np.vstack([rises_along(sampler, at, *half) for half in halves])
    points = at.x[np.newaxis].repeat(variables.size, axis=0)
    points[np.arange(variables.size), sampler.region.continuous[variables]] = values
    return sampler.batch(points)[1] - at.outputs


def find_walls(sampler: Sampler, at: Point, box: Box, reach: Vector, least: float) -> Box | None:
    """The box cut back to where f fails or jumps up by `least`, within `reach` along an axis.

    Each side of each variable is bisected for as long as its rise, less the slope of the other
    side, stays whole in one half of the interval. A smooth rise, or a kink, is shared out at once.
    """
    centre = at.x[sampler.region.continuous]
    variables, x = np.tile(np.arange(centre.size), 2), np.tile(centre, 2)
    near, far = x.copy(), np.clip([centre - reach, centre + reach], *box).ravel()
    near_rise, far_rise = np.zeros(x.size), rises_along(sampler, at, variables, far)[:, 0]
    slope = np.roll(np.nan_to_num(far_rise / (far - x), posinf=0.0, neginf=0.0), centre.size)
    rising = far_rise > least
    far_rise -= slope * (far - x)
    walls = np.flatnonzero(rising & (far_rise > least))
    for _ in range(BISECTIONS):
        middle = near[walls] + (far - near)[walls] / 2
        rise = rises_along(sampler, at, variables[walls], middle)[:, 0]
        rise -= slope[walls] * (middle - x[walls])
        first, second = rise - near_rise[walls], far_rise[walls] - rise
        beyond = (rise == np.inf) | (first > second)
        far[walls[beyond]], far_rise[walls[beyond]] = middle[beyond], rise[beyond]
        near[walls[~beyond]], near_rise[walls[~beyond]] = middle[~beyond], rise[~beyond]
        walls = walls[np.fmax(first, second) >= 0.85 * np.nan_to_num(first + second)]
    limits = box.flatten()
    limits[walls] = near[walls]
    return limits.reshape(box.shape) if walls.size else None
