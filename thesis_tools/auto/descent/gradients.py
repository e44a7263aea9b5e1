"""The slopes that the user gave: using them in place of differences, and catching wrong ones."""

import numpy as np

from thesis_core.compiling import Matrix, Vector
from thesis_tools.auto.descent.differences import Box, jacobian
from thesis_tools.auto.points import Point, Sampler

TEST_STEPS = (1e-5, 1e-3, 1e-7, 3e-2)  # as shares of each variable's scale
AGREEMENT = 0.01


def slopes_at(
    sampler: Sampler, at: Point, box: Box, steps: Vector, central: bool, retry: bool
) -> Matrix:
    """`jacobian`'s result, with differences only where no slopes are given."""
    if not (sampler.has_slopes or sampler.has_linear_rows):
        return jacobian(sampler, at, box, steps, central, retry)
    slopes = _given(sampler, at)[:, sampler.continuous]
    unknown = ~np.isfinite(slopes)
    if unknown[0].any():
        slopes = np.where(unknown, jacobian(sampler, at, box, steps, central, retry), slopes)
    elif unknown.any():
        slopes = np.where(unknown, _constraint_slopes(sampler, at, box, steps), slopes)
    return slopes * (box[0] < box[1])


def distrust_wrong_slopes(sampler: Sampler, rng: np.random.Generator, at: Point) -> bool:
    """Compare the given slopes with differences near a point. Says whether any were dropped."""
    if not sampler.has_slopes or at.failed:
        return False
    scale = sampler.region.scale_at(at.x) * ~sampler.integer
    inward = np.where(at.x - sampler.lower < sampler.upper - at.x, 1.0, -1.0)
    middle = sampler.point(at.x + 0.05 * inward * scale * rng.uniform(0.7, 1, scale.size))
    if middle.failed:
        return False
    direction, given = scale * rng.uniform(-1, 1, scale.size), _given(sampler, middle)
    terms = given * direction
    is_wrong = np.isfinite(terms).all(axis=1)
    for step in TEST_STEPS:
        ends = sampler.batch(sampler.snap(middle.x + np.outer([step, -step], direction)))[1]
        miss = np.abs((ends[0] - ends[1]) / (2 * step) - terms.sum(axis=1))
        is_wrong &= miss > AGREEMENT * np.hypot.reduce(terms, axis=1)
        if not is_wrong.any():
            return False
    sampler.distrusted |= is_wrong
    return True


def _given(sampler: Sampler, at: Point) -> Matrix:
    if not sampler.has_slopes:
        return sampler.linear_slopes
    declared = sampler.evaluator.declared
    if declared.slopes_need_a_call(at.x):
        sampler.call(at.x[np.newaxis])
        if declared.slopes_need_a_call(at.x):  # a log answered, and it holds no gradients
            return sampler.linear_slopes
    slopes = sampler.as_the_user(declared.slopes, at.x, at.outputs.size)
    return np.where(sampler.distrusted[:, np.newaxis], sampler.linear_slopes, slopes)


def _constraint_slopes(sampler: Sampler, at: Point, box: Box, steps: Vector) -> Matrix:
    """Forward differences of the constraints, which spare the objective as SciPy's do."""
    x, slopes = at.x[sampler.continuous], np.zeros((at.outputs.size, steps.size))
    steps = np.maximum(steps, 4 * np.spacing(np.abs(x)))
    goals = np.clip(x + np.where(box[1] - x >= x - box[0], steps, -steps), *box)
    for j in np.flatnonzero(goals != x):
        sampler.evaluator.mind_the_time()
        beside = at.x.copy()
        beside[sampler.continuous[j]] = goals[j]
        values = sampler.as_the_user(sampler.evaluator.declared.constraints, beside)
        slopes[1:, j] = (values - at.outputs[1:]) / (goals[j] - x[j])
    return np.where(np.isfinite(slopes), slopes, 0.0)
