"""Evaluated points, and the one door through which `auto` reaches the evaluator."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from thesis_core.compiling import Matrix, Vector, kernel
from thesis_tools.auto import blas
from thesis_tools.auto.memory import Memory, keys_of
from thesis_tools.auto.region import ABSURD, Region
from thesis_tools.evaluation.counted_evaluator import CountedEvaluator
from thesis_tools.problems.scipy_style import WITHHELD

MEMORY = 4_000_000  # about how many numbers' worth of evaluated points to remember
MOST_REPEATS = 100_000  # remembered points in a row, after which nothing new is to be expected
ROUNDING = 16 * np.finfo(float).eps  # of the sum of a constraint's terms
HALVINGS = 12  # of the way from a point that breaks a guard to the best one


class Settled(Exception):
    """Ends the search, and carries the reason and the status."""


class OutOfCalls(Exception):
    """What is left of the budget is kept for a last mean of noisy calls."""


class OutOfTurn(Exception):
    """The evaluations that `Sampler.afresh` allowed are spent."""


class Point(NamedTuple):
    x: Vector
    violation: float  # inf where the problem is undefined
    outputs: Vector  # f, then g, then h

    @property
    def f(self) -> float:
        return self.outputs[0]

    @property
    def failed(self) -> bool:
        return self.violation == math.inf

    def beats(self, other: "Point", by: float | None = None) -> bool:
        """Feasibility first. To win `by` a margin, f must fall by that, or a violation by 1 %."""
        if self.violation == other.violation == 0:
            return self.f < other.f - (by or 0.0)
        return self.violation < other.violation * (1.0 if by is None else 0.99)


class Sampler:
    """Evaluates points, keeps the best with all its outputs, and remembers the recent ones."""

    def __init__(self, evaluator: CountedEvaluator) -> None:
        self.evaluator = evaluator
        self.users_error_state = np.geterr()
        self.integer = evaluator.integrality
        self.continuous = np.flatnonzero(~self.integer)
        self.lower = np.where(self.integer, np.ceil(evaluator.lower), evaluator.lower)
        self.upper = np.where(self.integer, np.floor(evaluator.upper), evaluator.upper)
        self.region = Region(evaluator)
        self.width = self.region.width
        self.box_size = math.inf  # see `stop_when_exhausted`
        self.best = Point(self.lower, math.inf, np.array([math.inf]))
        self.inequalities = self.best_at = 0
        self.requests = self.repeats = 0  # points asked for; those since the last new one
        self.seen = Memory()
        self.random_values: list[float] = []
        self.variation = 0.0  # how far f typically lies above its least, at random points
        self.has_steps = False  # whether an output takes few values, at random points
        self.is_narrowed = False  # whether `tolerance` is less than the stated one
        self.turn_ends = self.reserve_begins = math.inf
        self.watchers: list[Callable[[bool], None]] = []  # called between turns, with False

    def start(self, rng: np.random.Generator) -> Point:
        """Evaluate x0, or else a random point, and so learn what outputs there are."""
        evaluator, declared = self.evaluator, self.evaluator.declared
        self.first_size = math.inf
        x = self.region.draw(rng, 1)[0] if evaluator.x0 is None else evaluator.x0
        first = self.point(x)
        self._note_values(first.outputs[:1])
        self.first_size, self.output_count = max(abs(first.f), 1.0), first.outputs.size
        equalities = self.output_count - 1 - self.inequalities
        self.tolerance = self.stated_tolerance = np.full(equalities, evaluator.tolerance)
        self.guards = declared.guards(first.x, self.output_count)
        self.has_linear_rows = declared.has_linear_rows and x.size * self.output_count < MEMORY
        self.linear_slopes = np.broadcast_to(np.nan, (self.output_count, x.size))
        if self.has_linear_rows:
            self.linear_slopes = declared.slopes(first.x, self.output_count, calling=False)
        self.has_slopes = declared.has_gradient or declared.has_jacobians
        self.distrusted = np.zeros(self.output_count, dtype=bool)  # rows whose `jac` is wrong
        return first

    def stop_when_exhausted(self) -> None:
        """From now on, end the search once a box of integers has no point left."""
        if not self.continuous.size:
            self.box_size = math.prod((self.evaluator.upper - self.evaluator.lower).tolist())

    def finish(self, reason: str, status: str = "converged") -> None:
        """End the search. A few calls may follow, to put the answer in order."""
        raise Settled(reason, status)

    def snap(self, points: Matrix) -> Matrix:
        """The nearest points that the problem accepts."""
        snapped = np.array(points, dtype=float, order="C")
        _snap_rows(snapped.reshape(-1, self.lower.size), self.lower, self.upper, self.integer)
        return snapped

    def uniform(self, rng: np.random.Generator, count: int) -> Matrix:
        return self.snap(self.region.draw(rng, count))

    def explore(self, rng: np.random.Generator, count: int) -> tuple[Matrix, Vector, Matrix]:
        """Random points, their violations and their outputs."""
        points = self.uniform(rng, count)
        violation, outputs = self.batch(points)
        if self.evaluator.declared.is_guarded and not self.best.failed:
            for _ in range(HALVINGS):
                if (outside := violation == math.inf).any():
                    points[outside] = self.snap((points[outside] + self.best.x) / 2)
                    violation[outside], outputs[outside] = self.batch(points[outside])
        if len(self.random_values) < 30:
            self._note_steps(outputs[violation < math.inf])
            low, high = self.snap(self.region.window)
            self._note_values(outputs[((low <= points) & (points <= high)).all(axis=1), 0])
        return points, violation, outputs

    def _note_steps(self, outputs: Matrix) -> None:
        distinct = 1 + np.count_nonzero(np.diff(np.sort(outputs, axis=0), axis=0), axis=0)
        self.has_steps |= bool((2 * distinct <= len(outputs)).any())

    def _note_values(self, f: Vector) -> None:
        if (f < math.inf).any():
            values = self.random_values = [*self.random_values, *f[f < math.inf]]
            self.variation = float(np.median(values) - min(values)) or abs(values[0])

    def point(self, x: Vector) -> Point:
        x = self.snap(x)
        violation, outputs = self.batch(x[np.newaxis])
        return Point(x, violation[0], outputs[0])

    def batch(self, points: Matrix) -> tuple[Vector, Matrix]:
        """The violation and the outputs of each row, which `snap` must leave unchanged."""
        if self.requests > self.turn_ends:
            raise OutOfTurn
        if len(self.seen) * (self.width.size + self.best.outputs.size + 40) > MEMORY:
            self.seen.clear()
        keys, seen = keys_of(points), self.seen
        new = seen.unknown(keys)
        self.requests += len(keys)
        self.repeats = 0 if new else self.repeats + len(keys)
        if new:
            v, rows = self.call(points if len(new) == len(keys) else points[[*new.values()]])
            seen.add([*new], v, rows)
        if len(seen) == self.box_size:
            self.finish("Every point of the box was evaluated")
        if self.repeats > MOST_REPEATS:
            self.finish("The search kept meeting points that it had evaluated")
        return (v, rows) if len(new) == len(keys) else seen.recall(keys)

    def call(self, points: Matrix) -> tuple[Vector, Matrix]:
        """`batch`, with a new call even at a point that is remembered."""
        if self.evaluator.nfev + len(points) > self.reserve_begins:
            raise OutOfCalls
        f, violation, g, h = self.as_the_user(self.evaluator.batch, points)
        self.inequalities = g.shape[1]
        outputs = np.concatenate((f[:, np.newaxis], g, h), axis=1)
        if self.is_narrowed:
            violation = np.where(violation < math.inf, self.violation_of(outputs), math.inf)
        if self.evaluator.declared.is_guarded:
            violation[f == WITHHELD] = outputs[f == WITHHELD, 0] = math.inf
        i = np.lexsort((f, violation))[0] if f.size > 1 else 0
        if (violation[i], outputs[i, 0]) < (self.best.violation, self.best.f):
            self._keep(Point(points[i].copy(), violation[i], outputs[i].copy()))
        return violation, outputs

    def violation_of(self, outputs: Matrix) -> Vector:
        """Eq. 6.3 for each row, with the tolerance that is in force."""
        g, h = (
            outputs[..., 1 : 1 + self.inequalities],
            np.abs(outputs[..., 1 + self.inequalities :]),
        )
        return np.maximum(g, 0.0).sum(axis=-1) + (h * (h > self.tolerance)).sum(axis=-1)

    def rounding(self, x: Vector, slopes: Matrix) -> Vector:
        """How far rounding error may move each output near x."""
        return ROUNDING * np.abs(slopes) @ np.maximum(np.abs(x), 1e-6 * self.width)

    def excuse(self, point: Point, slopes: Matrix) -> Point:
        """The point, called feasible if only rounding error breaks its constraints."""
        if point.failed or point.violation == 0:
            return point
        outputs = point.outputs - np.sign(point.outputs) * self.rounding(point.x, slopes)
        if self.violation_of(np.where(outputs * point.outputs > 0, outputs, 0.0)) > 0:
            return point
        point = point._replace(violation=0.0)
        self.seen.add(keys_of(point.x[np.newaxis]), np.zeros(1), point.outputs[np.newaxis])
        if point.beats(self.best):
            self._keep(point)
        return point

    def narrow(self, tolerance: Vector, best: Point) -> None:
        """Judge the equalities more strictly from now on, starting again from this point."""
        self.tolerance, self.is_narrowed = tolerance, True
        self.seen.clear()
        if not best.failed and (np.abs(best.outputs[1 + self.inequalities :]) > tolerance).any():
            best = best._replace(violation=float(self.violation_of(best.outputs)))
        self.best = best

    @contextmanager
    def afresh(self, evaluations: int) -> Iterator[None]:
        """A block that knows no earlier point, and is `OutOfTurn` after so many evaluations."""
        self.seen.clear()
        self.best = self.best._replace(violation=math.inf, outputs=self.best.outputs + math.inf)
        self.repeats, self.turn_ends = 0, self.requests + evaluations
        try:
            yield
        finally:
            self.turn_ends = math.inf

    def next_iteration(self) -> None:
        """Count an iteration, and let the user's callback see it."""
        self.as_the_user(self.evaluator.next_generation)

    def next_generation(self) -> None:
        """`next_iteration` at the end of a turn, where other work may cut in."""
        self.next_iteration()
        for look in self.watchers:
            look(False)

    def _keep(self, best: Point) -> None:
        self.best, self.best_at, region = best, self.evaluator.nfev, self.region
        if not region.has_window:
            return
        region.follow(best.x)
        self.width, j = region.width, region.runaway(best.x)
        has_plunged = region.is_open.any() and best.f < -(ABSURD**2) * self.first_size
        if best.violation == 0 and (j is not None or has_plunged):
            positions = self.evaluator.declared.positions
            where = "" if j is None else f" as x[{positions[j]}] went far from x0"
            reason = f"f kept falling{where}, so it seems unbounded or to have no least value"
            self.finish(reason, "unbounded")

    def as_the_user(self, call: Callable[..., Any], *args: Any) -> Any:
        """Call what may run the user's code, with their own settings of NumPy and BLAS."""
        if self.evaluator.is_self_contained:
            return call(*args)
        blas.release()
        with np.errstate(**self.users_error_state):
            result = call(*args)
        blas.hold()
        return result


@kernel
def _snap_rows(x: Matrix, lower: Vector, upper: Vector, integer: NDArray[np.bool_]) -> None:
    for i in range(len(x)):
        for j in range(x.shape[1]):
            value = np.rint(x[i, j]) if integer[j] else x[i, j]
            value = value if value > lower[j] else lower[j]  # NaN goes to the lower bound
            x[i, j] = (value if value < upper[j] else upper[j]) + 0.0  # adding 0 removes -0.0
