"""The constraints near a point, as distances, and the shortest step that satisfies them."""

import numpy as np
import scipy

from thesis_core.compiling import Indices, Matrix, Vector
from thesis_tools.auto.descent.differences import Box

THIN = 1e-12  # the band that stands for an exact equality, until the last steps
MOST_PAIRED = 2000  # inequalities; each is compared with every other


class Sides:
    """Each constraint as sign * output <= limit. An equality is the two sides of its band.

    Each output is divided by the length of its row of `slopes`, so that its units drop out.
    """

    def __init__(self, slopes: Matrix, outputs: Vector, band: Vector) -> None:
        inequalities = outputs.size - 1 - band.size
        norms = np.hypot.reduce(slopes, axis=1, initial=0.0)
        self.output_units = np.where(norms > 0, norms, np.where(outputs, np.abs(outputs), 1.0))
        g, h = np.split(np.arange(1, outputs.size), [inequalities])
        self.rows = np.concatenate((g, h, h))
        self.is_equality = self.rows > inequalities
        self.units = self.output_units[self.rows]
        self.signs = np.repeat([1.0, -1.0], [g.size + h.size, h.size])
        self.limits = np.concatenate((np.zeros(g.size), band, band))
        # How far inside a side one may aim: not across a band, nor where nothing moves it.
        self.depths = np.where(self.is_equality, self.limits / self.units, np.inf)
        self.depths[norms[self.rows] == 0] = 0.0
        # Two inequalities that face each other are an equality, and SLSQP needs room between them.
        pairs = _facing(self.normals(slopes)[: g.size], self.excess(outputs)[: g.size])
        self.limits[pairs], self.depths[pairs] = THIN * self.units[pairs], THIN
        self.has_pairs = pairs.size > 0

    def narrow(self, depth: float) -> None:
        """Make each band this thin."""
        self.limits = np.where(self.is_equality, depth * self.units, self.limits)
        self.depths = np.where(self.is_equality & (self.depths > 0), depth, self.depths)

    def excess(self, outputs: Vector) -> Vector:
        """By how much each side is broken."""
        return (self.signs * outputs[self.rows] - self.limits) / self.units

    def normals(self, slopes: Matrix) -> Matrix:
        """The slopes of the excesses."""
        return slopes[self.rows] / (self.signs * self.units)[:, np.newaxis]


def _facing(normals: Matrix, excess: Vector) -> Indices:
    """The sides that have an opposite, with no room between the two."""
    if not 1 < excess.size <= MOST_PAIRED:
        return np.empty(0, dtype=int)
    is_level = np.abs(excess + excess[:, np.newaxis]) <= 1e-7 * np.abs(excess) + THIN
    return np.flatnonzero((is_level & (normals @ normals.T < 1e-12 - 1)).any(axis=1))


def shortest_step(normals: Matrix, excess: Vector, box: Box) -> Vector | None:
    """The shortest d in the box with excess + normals @ d <= 0, or None if there is none.

    This least-distance problem is the dual of a non-negative least-squares one.
    """
    size, identity = excess.max(), np.eye(box.shape[1])
    sides = np.maximum(np.concatenate((excess, -box[1], box[0])) / size, -1e8)
    system = np.vstack((np.hstack((-normals.T, -identity, identity)), sides))
    if not (size > 0 and np.isfinite(system).all()):
        return None
    goal = np.append(np.zeros(len(identity)), 1.0)
    try:
        residual = system @ scipy.optimize.nnls(system, goal)[0] - goal
    except RuntimeError:  # too many iterations
        return None
    return -residual[:-1] / residual[-1] * size if residual[-1] < -1e-13 else None
