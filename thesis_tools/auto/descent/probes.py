"""A few calls before the first descent, to learn how long its steps should be."""

from typing import NamedTuple

import numpy as np

from thesis_core.compiling import Indices, Matrix, Vector
from thesis_tools.auto.descent.differences import rises_along
from thesis_tools.auto.descent.precision import SMOOTH_STEP
from thesis_tools.auto.sampling.sampler import ROUNDING, Point, Sampler

LINE = 0.005  # the share of each variable's scale between the points of a line
MISLEADING = 0.1  # the relative error of a difference at which the outputs count as rough
FIRST_STEP = 0.1  # the share of a variable's scale at which its measurement begins
RUNG = 5.0  # by which a step is shortened or lengthened
MOST_RUNGS = 30


class Line(NamedTuple):
    is_rough: bool  # differences mislead, through noise, ripples or a scale that is far too long
    is_bent: bool  # f turns within the line, so the scale may be too long
    curvature: float  # of f, in units of the scale


def probe_line(sampler: Sampler, rng: np.random.Generator, at: Point, scale: Vector) -> Line:
    """Compare the slopes at both ends of a short line with those of a parabola along it."""
    region, shares = sampler.region, rng.uniform(0.3, 1.0, scale.size) * ~sampler.region.integer
    direction = LINE * shares * scale * region.inward(at.x)
    coarsest = (np.spacing(np.abs(at.x)) / scale)[region.continuous].max()
    tiny = min(max(SMOOTH_STEP, 1000 * coarsest) / LINE, 0.1)
    outputs = sampler.batch(region.snap(at.x + np.outer([tiny, 1, 2 - tiny, 2], direction)))[1]
    beside_start, middle, beside_end, end = outputs - at.outputs
    bend = end / 2 - middle
    slopes = np.array([middle - bend, middle + 3 * bend])
    differences = np.array([beside_start, end - beside_end]) / tiny
    allowed = MISLEADING * np.abs(slopes).max(axis=0) + ROUNDING * np.abs(at.outputs) / tiny
    misses = np.abs(differences - slopes)
    return Line(
        is_rough=bool(((allowed < misses) & (misses < np.inf)).any()),
        is_bent=bool(abs(bend[0]) > abs(slopes[0, 0])),
        curvature=2 * bend[0] / LINE**2 / (shares @ shares),
    )


def measure_scales(
    sampler: Sampler, at: Point, variables: Indices, scale: Vector, noise: float
) -> tuple[Vector, Vector]:
    """Two lengths for each of these continuous variables, from how the outputs respond to it.

    A step is shortened while an output bends more than it slopes over it, and by more than any
    other variable gains. It is lengthened while nothing responds. The first length makes f curve
    alike in all the variables. The second is the longest over which the outputs are regular.
    """
    region, j = sampler.region, sampler.region.continuous[variables]
    steps, todo = FIRST_STEP * scale, np.ones(j.size, dtype=bool)
    slopes, bends = np.full((2, j.size, at.outputs.size), np.nan)
    may_grow, regular = region.wide[j].copy(), np.zeros(j.size)
    least = 1e-9 * np.abs(at.outputs) + np.append(5 * noise, np.zeros(at.outputs.size - 1))
    for _ in range(MOST_RUNGS):
        longer_bends = bends.copy()
        slopes[todo], bends[todo] = _response(sampler, at, variables[todo], steps[todo])
        is_straight = bends <= slopes / 2
        gains = np.where(is_straight, slopes, 0.0).max(axis=0)
        is_long = ~(is_straight | (bends <= np.maximum(gains, least))).all(axis=1)
        is_long &= steps > 1e3 * np.spacing(np.abs(at.x[j]))
        is_parabola = np.isclose(RUNG**2 * bends, longer_bends, rtol=0.2, atol=0) | is_straight
        is_first_regular = todo & (regular == 0) & is_parabola.all(axis=1) & ~may_grow
        regular[is_first_regular] = np.where(np.isnan(longer_bends[:, 0]), steps, RUNG * steps)[
            is_first_regular
        ]
        may_grow &= ~is_long & (steps < FIRST_STEP * np.maximum(scale, 1e3))
        is_short = may_grow & (slopes + bends <= np.maximum(0.01 * gains, least)).all(axis=1)
        steps = steps * np.where(is_long, 1 / RUNG, np.where(is_short, RUNG, 1.0))
        if not (todo := is_long | is_short).any():
            break
    is_idle = ~(slopes + bends > least).any(axis=1)
    steps[is_idle] = FIRST_STEP * scale[is_idle]
    curves = np.maximum(bends[:, 0], 0.01 * slopes[:, 0])
    evening = np.clip(np.nan_to_num(np.sqrt(np.median(curves) / curves), nan=1.0), 1 / RUNG, RUNG)
    return steps * np.where(is_idle, 1.0, evening) / FIRST_STEP, np.maximum(
        regular, steps
    ) / FIRST_STEP


def _response(sampler: Sampler, at: Point, variables: Indices, steps: Vector) -> Matrix:
    """How much each output (columns) changes over each step by its slope, and by its bend."""
    region, j = sampler.region, sampler.region.continuous[variables]
    x, way = at.x[j], region.inward(at.x)[j]
    back = x - way * steps
    # Many a model is undefined beyond zero, though no bound says so.
    has_room = (region.lower[j] <= back) & (back <= region.upper[j])
    has_room &= ~region.is_open[j] | (back * x > 0)
    share = np.where(has_room, -1.0, 0.2)
    goals = np.clip(
        x + np.array([way * steps, share * way * steps]), region.lower[j], region.upper[j]
    )
    far, near = np.split(rises_along(sampler, at, np.tile(variables, 2), goals.ravel()), 2)
    bends = (far - near / share[:, np.newaxis]) / (1 - share[:, np.newaxis])
    return np.abs([far - bends, bends])
