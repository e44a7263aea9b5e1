"""What small steps reveal about the outputs: their slopes, their noise and their jumps."""

import numpy as np

from thesis_core.compiling import Indices, Matrix, Vector
from thesis_tools.auto.points import Point, Sampler

RETRIES = (-1.0, 0.7, -0.7, 0.4)  # multiples of a step to try when it fails
NOISE_LINES = (1e-6, 3e-5, 1e-3, 3e-2)  # lengths, as shares of each variable's scale
BISECTIONS = 32
PROBE = 0.37  # no round number, where a textbook's problem would have its optimum or a pole
STEEP = 1e8  # times f: a step that changes it by more is far too long for its variable

Box = Matrix  # two rows: the lower and the upper limits of the continuous variables


def jacobian(
    sampler: Sampler, at: Point, box: Box, steps: Vector, central: bool, retry: bool
) -> Matrix:
    """The slope of each output (rows) in each continuous variable; 0 where none can be had."""
    x = at.x[sampler.continuous]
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
    x = at.x[sampler.continuous]
    goal = x + steps
    if ((box[0] <= goal) & (goal <= box[1])).all():  # as a rule, the first try is enough
        rises = _rises(sampler, at, np.arange(x.size), goal)
        if rises[:, 0].max() < np.inf:
            return goal - x, rises.T / (goal - x)
    moves, rises = np.full(x.size, np.nan), np.full((x.size, at.outputs.size), np.nan)
    for factor in (1.0, *RETRIES) if retry else (1.0,):
        goal = x + factor * steps
        todo = np.flatnonzero(np.isnan(moves) & (box[0] <= goal) & (goal <= box[1]))
        rises[todo] = _rises(sampler, at, todo, goal[todo])
        moves[todo] = np.where(rises[todo, 0] < np.inf, (goal - x)[todo], np.nan)
        if not np.isnan(moves).any():
            break
    return moves, rises.T / moves


def _rises(sampler: Sampler, at: Point, variables: Indices, values: Vector) -> Matrix:
    """A row for each of these continuous variables: how the outputs change if it alone is set."""
    if not variables.size:
        return np.empty((0, at.outputs.size))
    points = at.x[np.newaxis].repeat(variables.size, axis=0)
    points[np.arange(variables.size), sampler.continuous[variables]] = values
    return sampler.batch(points)[1] - at.outputs


def measure_zero_guesses(sampler: Sampler, at: Point) -> None:
    """A guess of 0 is taken to be of size 1. Reduce that, where f shows the variable to be tiny."""
    region, free = sampler.region, sampler.continuous
    is_zero = region.wide & (at.x == 0) & ~sampler.integer
    if at.failed or not (at.f and is_zero.any()):
        return
    inward = np.where(sampler.upper >= -sampler.lower, 1, -1)
    all_moved = sampler.point(at.x + PROBE * inward * is_zero)
    if abs(all_moved.f / at.f) > STEEP:  # as a rule it is not, and that one call is all
        steps = all_moved.x[is_zero]
        changes = np.abs(_rises(sampler, at, np.flatnonzero(is_zero[free]), steps)[:, 0] / at.f)
        sizes = np.abs(steps) / np.sqrt(changes)  # at which a parabola would change f by f
        region.size[is_zero] = np.where((changes > STEEP) & (sizes > 0), sizes, 1.0)
        region.follow(sampler.best.x)
        sampler.width = region.width


def measure_noise(
    sampler: Sampler, rng: np.random.Generator, at: Point, scale: Vector
) -> tuple[float, float]:
    """The noise of f near a point, and the relative difference step that all the outputs need.

    The outputs are sampled along a short line, which is lengthened until each of them changes.
    One that moves in stairs has half a stair as its noise; any other, its scatter about a
    parabola. The step is the square root of the noise over the slope, or 0 if nothing changed.
    """
    direction = np.zeros(at.x.size)
    direction[sampler.continuous] = scale * rng.uniform(0.2, 1.0, scale.size)
    direction[sampler.upper - at.x < at.x - sampler.lower] *= -1
    noise, relative = np.zeros((2, at.outputs.size))
    unknown = np.ones(at.outputs.size, dtype=bool)
    for length in NOISE_LINES:
        t = (np.arange(1, 8) + rng.uniform(-0.3, 0.3, 7)) / 7
        violation, outputs = sampler.batch(sampler.snap(at.x + np.outer(length * t, direction)))
        t, outputs = t[violation < np.inf], outputs[violation < np.inf] - at.outputs
        if t.size < 5:
            continue
        powers = np.vander(t, 3)
        scatter = np.abs(outputs - powers @ (np.linalg.pinv(powers) @ outputs)).max(axis=0)
        gaps = np.abs(np.diff(outputs, axis=0))
        stair = np.where(gaps > 0, gaps, np.inf).min(axis=0)
        found = unknown & np.isfinite(stair + scatter)
        noise[found] = np.where((gaps == 0).any(axis=0), stair / 2, scatter)[found]
        relative[found] = (noise / np.ptp(outputs, axis=0) * length)[found]
        unknown &= ~found
        if not unknown.any():
            break
    return float(noise[0]), float(np.sqrt(relative.max()))


def find_walls(sampler: Sampler, at: Point, box: Box, reach: Vector, least: float) -> Box | None:
    """The box cut back to where f fails or jumps up by `least`, within `reach` along an axis.

    Each side of each variable is bisected for as long as its rise, less the slope of the other
    side, stays whole in one half of the interval. A smooth rise, or a kink, is shared out at once.
    """
    centre = at.x[sampler.continuous]
    variables, x = np.tile(np.arange(centre.size), 2), np.tile(centre, 2)
    near, far = x.copy(), np.clip([centre - reach, centre + reach], *box).ravel()
    near_rise, far_rise = np.zeros(x.size), _rises(sampler, at, variables, far)[:, 0]
    slope = np.roll(np.nan_to_num(far_rise / (far - x), posinf=0.0, neginf=0.0), centre.size)
    rising = far_rise > least
    far_rise -= slope * (far - x)
    walls = np.flatnonzero(rising & (far_rise > least))
    for _ in range(BISECTIONS):
        middle = near[walls] + (far - near)[walls] / 2
        rise = _rises(sampler, at, variables[walls], middle)[:, 0]
        rise -= slope[walls] * (middle - x[walls])
        first, second = rise - near_rise[walls], far_rise[walls] - rise
        beyond = (rise == np.inf) | (first > second)
        far[walls[beyond]], far_rise[walls[beyond]] = middle[beyond], rise[beyond]
        near[walls[~beyond]], near_rise[walls[~beyond]] = middle[~beyond], rise[~beyond]
        walls = walls[np.fmax(first, second) >= 0.85 * np.nan_to_num(first + second)]
    limits = box.flatten()
    limits[walls] = near[walls]
    return limits.reshape(box.shape) if walls.size else None
