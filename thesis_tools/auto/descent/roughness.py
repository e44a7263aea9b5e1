"""Four calls before the first descent, which show whether differences can be trusted."""

from typing import NamedTuple

import numpy as np

from thesis_core.compiling import Vector
from thesis_tools.auto.descent.precision import SMOOTH_STEP
from thesis_tools.auto.sampling.sampler import ROUNDING, Point, Sampler

LINE = 0.005  # the share of each variable's scale between the points of a line
# The relative error of a difference at which the outputs count as rough. A run from a guess is
# more wary, as it often has few calls to spare.
MISLEADING, MISLEADING_AT_GUESS = 0.1, 0.025


class Line(NamedTuple):
    is_rough: bool  # differences mislead, through noise, ripples or a scale that is far too long
    is_bent: bool  # f turns within the line, so the scale may be too long
    curvature: float  # of f, in units of the scale


def probe_line(
    sampler: Sampler, rng: np.random.Generator, at: Point, scale: Vector, step: float
) -> Line:
    """Compare differences, at both ends of a short line, with the slopes of a parabola along it."""
    region, shares = sampler.region, rng.uniform(0.3, 1.0, scale.size) * ~sampler.region.integer
    direction = LINE * shares * scale * region.inward(at.x)
    coarsest = (np.spacing(np.abs(at.x)) / scale)[region.continuous].max()
    tiny = min(max(SMOOTH_STEP, step, 1000 * coarsest) / LINE, 0.1)
    points = region.snap(at.x + np.outer([tiny, 1, 2 - tiny, 2], direction))
    violation, outputs = sampler.batch(points)
    for i in np.flatnonzero(violation == np.inf):
        outputs[i] = sampler.insist(points[i]).outputs
    beside_start, middle, beside_end, end = outputs - at.outputs
    bend = end / 2 - middle
    slopes = np.array([middle - bend, middle + 3 * bend])
    differences = np.array([beside_start, end - beside_end]) / tiny
    share = MISLEADING if sampler.evaluator.x0 is None else MISLEADING_AT_GUESS
    allowed = share * np.abs(slopes).max(axis=0) + ROUNDING * np.abs(at.outputs) / tiny
    misses = np.abs(differences - slopes)
    return Line(
        is_rough=bool(((allowed < misses) & (misses < np.inf)).any()),
        is_bent=bool(abs(bend[0]) > 2 * abs(slopes[0, 0])),
        curvature=2 * bend[0] / LINE**2 / (shares @ shares),
    )
