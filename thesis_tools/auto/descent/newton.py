"""Newton's method on the equalities, for systems with about as many of them as variables."""

import numpy as np

from thesis_tools.auto.descent.local import MOST_VARIABLES, LocalSearch
from thesis_tools.auto.sampling.sampler import Point

MOST_STEPS = 15


def is_nearly_square(local: LocalSearch) -> bool:
    """Whether the equalities take up most of the freedom of the continuous variables."""
    equalities = local.sampler.best.outputs[local.sampler.feasibility.h].size
    return local.is_usable and local.free.size <= min(2 * equalities, MOST_VARIABLES)


def find_root(local: LocalSearch, point: Point) -> Point | None:
    """A point that meets the equalities, or None.

    Each step is taken whole. A line search would halt in a hollow of the violation, as SLSQP does.
    """
    sampler, free, h = local.sampler, local.free, local.sampler.feasibility.h
    scale = local.region.scale_at(point.x)[free]
    for _ in range(MOST_STEPS):
        if point.failed:
            break
        if (np.abs(point.outputs[h]) <= sampler.feasibility.tolerance).all():
            return point
        slopes, x = np.nan_to_num(local.slopes_at(point)[h] * scale), point.x.copy()
        step = np.linalg.lstsq(slopes, -point.outputs[h])[0]
        x[free] = np.clip(x[free] + step * scale, *local.box)
        point = sampler.point(x)
    return None
