"""Where `auto` draws random points, and by what length it measures each variable.

Mostly that is the box. But a missing or huge bound says nothing of a variable's size, and a range
of many decades says little.
"""

import numpy as np

from thesis_core.compiling import Matrix, Vector
from thesis_tools.evaluation.counted_evaluator import CountedEvaluator

WIDE = 1e4  # a box this many times the size of x0 is no guide to where the optimum lies
WIDE_WITHOUT_X0 = 1e8
MANY_DECADES = 1e3
ABSURD = 1e30  # times the size of x0; or, squared, of the first value of f
OUTWARD = 100.0  # how many times the window's size a draw goes along an open side, at most


class Region:
    """A *wide* variable is searched in a window around x0, which grows with the best point."""

    def __init__(self, evaluator: CountedEvaluator) -> None:
        self.lower, self.upper = lower, upper = evaluator.lower, evaluator.upper
        self.open_sides, self.is_integer = evaluator.declared.open_sides, evaluator.integrality
        x0, self.is_open = evaluator.x0, self.open_sides.any(axis=0)
        self.centre = np.clip(0.0 if x0 is None else x0, lower, upper)
        self.size = np.where(self.centre == 0, 1.0, np.abs(self.centre))
        self.size = np.maximum(self.size, evaluator.integrality)
        self.nearest, farthest = np.sort(np.abs([lower, upper]), axis=0)
        one_sign = np.sign(lower) * np.sign(upper) > 0
        self.decades = one_sign & (farthest >= MANY_DECADES * self.nearest) & ~self.is_open
        least_wide = WIDE_WITHOUT_X0 if x0 is None else WIDE
        self.wide = self.is_open | (upper - lower > least_wide * np.maximum(self.size, 1))
        if x0 is None:
            self.wide &= ~self.decades
        self.far_share = 0.8 if x0 is None else 1 / 3
        self.has_window = bool(self.wide.any())
        self.is_plain = not (self.has_window or self.decades.any())
        self.follow(self.centre)

    def follow(self, best: Vector) -> None:
        """Fit the window to a new best point."""
        self.radius = 2 * np.maximum(self.size, np.abs(best))
        self.window = self.around(self.radius)
        self.width = self.window[1] - self.window[0]

    def scale_at(self, x: Vector) -> Vector:
        """The length by which a local search from x measures each variable."""
        if self.is_plain:
            return self.width
        own = np.maximum(self.width, np.minimum(2 * np.abs(x), self.upper - self.lower))
        return np.where(self.decades, np.minimum(own, 4 * np.abs(x)), own)

    def scale_of_x0(self) -> Vector:
        """A guess is measured by its own size, unless that is next to nothing in its box."""
        scale = self.scale_at(self.centre)
        return np.clip(4 * self.size, scale / WIDE, scale)

    def draw(self, rng: np.random.Generator, count: int, near: bool = False) -> Matrix:
        """Random points. Unless `near`, some lie beyond the window."""
        shares = rng.random((count, self.width.size))
        if self.is_plain:
            return self.lower + self.width * shares
        far, logarithmic, zoom = rng.random((3, count, 1))
        far = far < (0 if near else self.far_share)
        unit = np.maximum(self.radius, 1.0)  # a tiny x0 may only be a way to avoid zero
        most = np.where(self.is_open, OUTWARD, (self.upper - self.lower) / unit)
        radius = unit * most ** np.minimum(zoom / (1 - self.far_share / 2), 1.0)
        low, high = self.around(np.where(far, radius, self.radius))
        by_decade = self.decades & (logarithmic < 0.5) & (far | ~self.wide)
        geometric = self.lower * (self.upper / self.lower) ** shares
        return np.where(by_decade, geometric, low + (high - low) * shares)

    def runaway(self, x: Vector) -> int | None:
        """A variable that has gone absurdly far along an open side, if any has."""
        far = np.where(self.is_integer, 1e14, ABSURD * np.maximum(self.size, 1))
        gone = (self.open_sides & ([self.centre - x, x - self.centre] > far)).any(axis=0)
        return int(gone.argmax()) if gone.any() else None

    def around(self, radius: Matrix) -> Matrix:
        """The limits of a window of this radius."""
        reach = np.where(self.wide, radius, np.inf)
        return np.clip([self.centre - reach, self.centre + reach], self.lower, self.upper)
