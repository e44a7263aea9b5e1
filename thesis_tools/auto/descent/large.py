"""A round for more variables than SLSQP can take: SciPy's L-BFGS-B on an augmented Lagrangian.

The Lagrangian and the update of its multipliers are those of Powell, Hestenes and Rockafellar.
Without constraints it is f itself, and one pass is all.
"""

import numpy as np
import scipy

from thesis_core.compiling import Vector
from thesis_tools.auto.descent.round import Round
from thesis_tools.auto.sampling.sampler import Point

MOST_ENTRIES = 5_000_000  # outputs times variables, as the slopes are a dense matrix
MOST_PASSES = 30
SETTLED = 1e-8  # a distance from the constraints that Newton steps can then close


class LargeRound(Round):
    def _solve(self, reach: float) -> None:
        """L-BFGS-B chooses the length of its first step itself."""
        self.multipliers, self.weight = np.zeros(self.sides.rows.size), 1.0
        origin, last_miss = self.start.x[self.free], np.inf
        for _ in range(MOST_PASSES):
            scipy.optimize.minimize(
                self._lagrangian,
                (self.here.x[self.free] - origin) / self.scale,
                jac=True,
                method="L-BFGS-B",
                bounds=scipy.optimize.Bounds(*(self.box - origin) / self.scale),
                callback=lambda _: self._end_iteration(),
                options={"ftol": 1e-13, "gtol": 0, "maxiter": 10_000, "maxfun": 20_000},
            )
            pulls = self._pulls(self.here)
            miss = np.abs(pulls - self.multipliers).max(initial=0.0) / self.weight
            if miss < SETTLED:
                return
            self.weight *= 10 if miss > last_miss / 4 else 1
            self.multipliers, last_miss = pulls, miss

    def _pulls(self, point: Point) -> Vector:
        """The multipliers that this point suggests."""
        return np.maximum(self.multipliers + self.weight * self._excess(point), 0.0)

    def _lagrangian(self, z: Vector) -> tuple[float, Vector]:
        point = self._evaluate(self.start.x[self.free] + z * self.scale)
        if not point.failed and (point.x != self.here.x).any():
            self.here = point
            self._differentiate()
        pulls = self._pulls(self.here)
        value = self._objective(point) + pulls @ pulls / (2 * self.weight)
        return float(value), self.slopes[0] / self.f_unit + pulls @ self.sides.normals(self.slopes)

    def _mending_step(self, point: Point, excess: Vector) -> Vector:
        """By least squares, since the shortest step needs a square matrix of the variables."""
        inside = np.zeros(point.outputs.size)
        np.maximum.at(inside, self.sides.rows, (excess - self._excess(point)) * self.sides.units)
        return self.step_onto(point, self.exact, inside)
