"""One round of SciPy's SLSQP on the continuous variables: scaled, watched, and ended feasible."""

from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

import numpy as np
import scipy

from thesis_core.compiling import Matrix, Vector
from thesis_tools.auto.descent.differences import Box
from thesis_tools.auto.descent.gradients import Slopes
from thesis_tools.auto.descent.guards import Guards
from thesis_tools.auto.descent.precision import SMOOTH_STEP, Precision
from thesis_tools.auto.descent.repair import Linearised
from thesis_tools.auto.options import AutoOptions
from thesis_tools.auto.sampling.sampler import Point, Sampler

UNSCALED = np.inf  # as a reach: the first step is the gradient itself, as in SciPy
NUDGES = (1e-6, 1e-3)  # shares of the way back to the last iterate, to try beside a failed point
PATIENCE = 8  # iterations without progress that end a round
MOST_FAILURES = 30  # failed trials that show the way to be blocked

Drop = Callable[[Point], bool]  # sees each iterate, and says whether to end the descent there


class RoundOver(Exception):
    """Leaves SciPy's solver from inside one of its calls."""


class Tools(NamedTuple):
    """What all the rounds of a run share."""

    sampler: Sampler
    slopes: Slopes
    guards: Guards
    precision: Precision
    options: AutoOptions


class Round(Linearised):
    """SLSQP sees z = (x - start) / scale, and each output divided by its slope at the start.

    `step` is the relative difference step for rough outputs, or 0 for smooth ones. With
    `in_logarithms`, z measures the logarithm of each variable whose range spans many decades.
    """

    def __init__(
        self,
        tools: Tools,
        start: Point,
        box: Box,
        scale: Vector,
        step: float,
        exact: bool = False,
        in_logarithms: bool = False,
    ) -> None:
        super().__init__(tools.sampler, start, box, scale, tools.options.repair)
        self.tools, self.step, self.end = tools, step, start
        self.resolution = tools.precision.resolution(start)
        self.logged = np.flatnonzero(self.sampler.region.decades[self.free] & in_logarithms)
        self.trials = {np.zeros(scale.size).tobytes(): start}
        self.history: list[tuple[float, float]] = []  # each iterate's f and worst excess
        self.idle = self.failures = 0
        self.blocked = self.dropped = False
        self._differentiate(is_first=True)
        self.linearise(self.slopes, exact)
        self.f_unit = self.sides.output_units[0]

    def run(self, reach: float, drops: Drop | None = None) -> None:
        """Descend, with a first step of length `reach`."""
        self.drops, self.is_unscaled = drops, reach == UNSCALED
        reach = self.f_unit if self.is_unscaled else reach
        # SLSQP tends to converge from outside, so it aims a hair inside the constraints.
        margin = 0.0 if self.step else np.minimum(1e-13, 1e-4 * self.sides.depths)
        constraints = {
            "type": "ineq",
            "fun": lambda z: -self._excess(self._trial(z)) - margin,
            "jac": lambda z: -self.sides.normals(self._accept(z)) * self._stretch(),
        }
        origin, j = self.start.x[self.free], self.logged
        limits = (self.box - origin) / self.scale
        limits[:, j] = np.log(self.box[:, j] / origin[j]) * origin[j] / self.scale[j]
        # SLSQP loses digits to limits that are far away, and `_evaluate` keeps to them anyway.
        limits = np.where(np.abs(limits) > 1e10, [[-np.inf], [np.inf]], limits)
        with suppress(RoundOver):
            result = scipy.optimize.minimize(
                lambda z: self._objective(self._trial(z)) * reach,
                np.zeros(self.scale.size),
                jac=lambda z: self._accept(z)[0] / self.f_unit * reach * self._stretch(),
                method="SLSQP",
                bounds=scipy.optimize.Bounds(*limits),
                constraints=[constraints] if self.sides.rows.size else [],
                options={"maxiter": 100 + 10 * self.scale.size, "ftol": 1e-12},
            )
            if result.success and not self._trial(result.x).failed:
                self.here = self._trial(result.x)
        self.drops = None  # it refers to the search that keeps this round
        if not self.blocked and (not self.dropped or self.here.f < self.sampler.best.f):
            self.end = self.settle()

    def _trial(self, z: Vector) -> Point:
        """The point at SLSQP's z or, if that fails, one a little nearer the last iterate."""
        key = z.tobytes()
        if key not in self.trials:
            origin, j = self.start.x[self.free], self.logged
            x = origin + z * self.scale
            if j.size:
                x[j] = origin[j] * np.exp(z[j] * self.scale[j] / origin[j])
            back = self.here.x[self.free] - x
            if (
                not max(1e-3 * self.step, 1e-14)
                < np.abs(back / self.scale / self._stretch()).max()
                < np.inf
            ):
                raise RoundOver
            for share in (0.0, *NUDGES) if self.tools.options.retry else (0.0,):
                point = self.trials[key] = self._evaluate(x + share * back)
                if point.failed and self.tools.guards.exist:
                    point = self.trials[key] = self._seen_from_inside(point)
                if not point.failed:
                    break
            self.failures += point.failed
            if self.failures > MOST_FAILURES:
                self.blocked = True
                raise RoundOver
        return self.trials[key]

    def _stretch(self) -> Vector | float:
        """How far a step in z moves each variable at the last iterate, in units of its scale."""
        if not self.logged.size:
            return 1.0
        stretch, j = np.ones(self.scale.size), self.free[self.logged]
        stretch[self.logged] = self.here.x[j] / self.start.x[j]
        return stretch

    def _seen_from_inside(self, outside: Point) -> Point:
        """SLSQP needs values beyond a guard, so f is extrapolated from the nearest point inside."""
        sampler, step = self.sampler, self.step or SMOOTH_STEP
        inside = self.tools.guards.step_inside(outside, self.box, self.scale, step, self.slopes)
        violation = float(sampler.feasibility.violation_of(outside.outputs))
        if inside.failed or not 0 < violation < np.inf:
            return outside
        f = inside.f + self.slopes[0] @ ((outside.x - inside.x)[self.free] / self.scale)
        return Point(outside.x, violation, np.append(f, outside.outputs[1:]))

    def _objective(self, point: Point) -> float:
        if point.failed:  # a steep rise makes the line search step back
            return self._objective(self.here) + 1e3
        return (point.f - self.start.f) / self.f_unit

    def _differentiate(self, is_first: bool = False) -> None:
        at, step, central = self.here, self.step or SMOOTH_STEP, self.step > 0
        if self.tools.guards.exist:
            known = None if is_first else self.slopes
            at = self.tools.guards.step_inside(at, self.box, self.scale, step, known)
        steps = step * self.scale * self._stretch()
        self.slopes = self.tools.slopes.at(at, self.box, steps, central) * self.scale

    def _accept(self, z: Vector) -> Matrix:
        """SLSQP asks for slopes only where it has moved, so this is where an iteration ends."""
        point = self._trial(z)
        if point.failed:
            raise RoundOver
        if point is not self.here:
            moved = np.abs((point.x - self.here.x)[self.free] / self.scale / self._stretch()).max()
            self.history.append((point.f, self._excess(point).max(initial=0.0)))
            self.here = point
            self.sampler.calls.next_iteration()
            self.dropped = self.drops is not None and self.drops(point)
            if self.dropped or self._has_stalled(moved):
                raise RoundOver
            best = self.sampler.best
            # With a gradient an iteration costs one call, which a repair would double.
            is_due = len(self.history) % 5 == 0 or not self.tools.slopes.has_gradient
            if is_due and self.history[-1][1] < 1e-5 and (best.violation > 0 or point.f < best.f):
                self._repair(1)  # so that a run cut short has a feasible point to show
            self._differentiate()
            if self._has_outgrown_scale():
                raise RoundOver
        return self.slopes

    def _has_stalled(self, moved: float) -> bool:
        """Whether the last iterations have added nothing, in f or in feasibility."""
        *earlier, (f, excess) = self.history
        f += 1e-3 * self.resolution if moved > 1e-7 else np.inf
        news = all(f < old_f or excess < 0.9 * old for old_f, old in earlier[-5 * PATIENCE :])
        self.idle = 0 if news else self.idle + 1
        return self.idle >= PATIENCE

    def _has_outgrown_scale(self) -> bool:
        """Whether f has become so flat that SLSQP, which is slow to lengthen its steps, creeps."""
        if len(self.history) < 4 or self.here.violation > 0 or self.is_unscaled:
            return False
        a, b, c = (f for f, _ in self.history[-3:])
        return (
            b - c > 0.1 * (a - b) > 0
            and np.hypot.reduce(self.slopes[0] * self._stretch()) < 3e-3 * self.f_unit
        )
