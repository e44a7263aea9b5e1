"""Random points, and what they show of the landscape."""

import math

import numpy as np

from thesis_core.compiling import Matrix, Vector
from thesis_tools.auto.sampling.sampler import Sampler

HALVINGS = 12  # of the way from a point that breaks a guard to the best one
ENOUGH_VALUES = 30


class Survey:
    def __init__(self, sampler: Sampler) -> None:
        self.sampler, self._values = sampler, np.empty(0)
        self.variation = 0.0  # how far f typically lies above its least
        self.has_steps = False  # whether an output takes few values
        self._note_values(sampler.first.outputs[:1])

    def explore(self, rng: np.random.Generator, count: int) -> tuple[Matrix, Vector, Matrix]:
        """Random points, their violations and their outputs."""
        sampler, region = self.sampler, self.sampler.region
        points = region.uniform(rng, count)
        violation, outputs = sampler.batch(points)
        if sampler.evaluator.declared.is_guarded and not sampler.best.failed:
            for _ in range(HALVINGS):
                if (outside := violation == math.inf).any():
                    points[outside] = region.snap((points[outside] + sampler.best.x) / 2)
                    violation[outside], outputs[outside] = sampler.batch(points[outside])
        if self._values.size < ENOUGH_VALUES:
            self._note_steps(outputs[violation < math.inf])
            low, high = region.snap(region.window)
            self._note_values(outputs[((low <= points) & (points <= high)).all(axis=1), 0])
        return points, violation, outputs

    def _note_steps(self, outputs: Matrix) -> None:
        distinct = 1 + np.count_nonzero(np.diff(np.sort(outputs, axis=0), axis=0), axis=0)
        self.has_steps |= bool((2 * distinct <= len(outputs)).any())

    def _note_values(self, f: Vector) -> None:
        if (f < math.inf).any():
            values = self._values = np.append(self._values, f[f < math.inf])
            self.variation = float(np.median(values) - values.min()) or abs(values[0])
