"""Could a printed statistic have come from the same algorithm as our runs?

We have each of our runs, but only a summary of the published ones. Every test returns a two-sided
p-value, allows for chance on both sides, and takes the published number's most favourable digits.
"""

from decimal import Decimal
from typing import NamedTuple

import numpy as np
from scipy import stats

from thesis_core.compiling import Vector


class Printed(NamedTuple):
    """The values that a printed number may stand for."""

    low: float
    high: float

    @classmethod
    def read(cls, text: str, may_be_cut: bool = False) -> "Printed":
        """Half a unit of the last digit each way, or a whole one if digits may be cut off."""
        value, unit = float(text), 10.0 ** int(Decimal(text).as_tuple().exponent)
        inward, outward = unit / 2, unit if may_be_cut else unit / 2
        if text.startswith("-"):
            return cls(value - outward, value + inward)
        return cls(value - inward, value + outward)

    @property
    def middle(self) -> float:
        return (self.low + self.high) / 2

    def distance(self, value: float) -> float:
        """How far a value lies outside."""
        return max(self.low - value, value - self.high, 0.0)


class Summary(NamedTuple):
    """What a table prints of some runs. `dispersion` is their mean absolute deviation."""

    runs: int
    best: Printed
    worst: Printed
    mean: Printed
    dispersion: Printed
    is_standard_deviation: bool = False  # in place of the mean absolute one

    def holds_together(self) -> bool:
        """Whether any runs between `best` and `worst` could have this mean and dispersion."""
        below, above = self.mean.high - self.best.low, self.worst.high - self.mean.low
        if min(below, above) < 0:
            return False
        if self.is_standard_deviation:
            return self.dispersion.high >= (self.worst.low - self.best.high) / np.sqrt(
                2 * self.runs
            )
        return self.dispersion.low <= 2 * below * above / (below + above)


def rate_test(percent: float, count: int, hits: int, runs: int) -> float:
    """Fisher's exact test of `percent` of `count` published runs against our `hits` in `runs`."""
    theirs = round(percent * count / 100)
    return float(stats.fisher_exact([[theirs, count - theirs], [hits, runs - hits]]).pvalue)


def rank_test(ours: Vector, printed: Printed, rank: float, count: int) -> float:
    """The exact test for a best, median or worst: the value of this rank among `count` runs.

    If both sets of runs are alike, the number of ours below the k-th of theirs is beta-binomial,
    whatever their distribution. Ties only make the test more lenient. A rank such as 50.5 stands
    for any value between two runs.
    """

    def chance(beyond: int, rank: float) -> float:
        k, tail = np.ceil(rank), np.arange(beyond, len(ours) + 1)
        return float(stats.betabinom.pmf(tail, len(ours), k, count + 1 - k).sum()) if beyond else 1

    below, above = int((ours < printed.low).sum()), int((ours > printed.high).sum())
    return min(1.0, 2 * chance(below, rank), 2 * chance(above, count + 1 - rank))


def mean_test(ours: Vector, theirs: Summary, strays: bool = False) -> float:
    """A t-test of the means. k stray runs on one side give t = √k, so a few never decide it.

    With `strays`, the printed best and worst are not trusted to bound the published runs.
    """
    error = _error(ours.var(ddof=1), len(ours), _variance(ours, theirs, strays), theirs.runs)
    error = np.hypot(error, _excess_dispersion(ours, theirs) / 2 if strays else 0)
    return _t_test(theirs.mean.distance(ours.mean()), error, len(ours), theirs.runs)


def dispersion_test(ours: Vector, theirs: Summary, strays: bool = False) -> float:
    """A t-test of the dispersions, each of which is a mean of the runs' deviations."""
    deviations, printed = ours - ours.mean(), theirs.dispersion
    below, above = _reach(ours, theirs, strays)
    if theirs.is_standard_deviation:  # compare the variances
        gap = Printed(max(printed.low, 0) ** 2, printed.high**2).distance(ours.var(ddof=1))
        our_variance = np.var(deviations**2, ddof=1)
        their_variance = (max(below, above) * printed.high) ** 2
    else:
        gap = printed.distance(abs(deviations).mean())
        # A run also moves the mean, and so the deviations of all the others.
        skew = (deviations < 0).mean() - (deviations > 0).mean()
        our_variance = np.var(abs(deviations) + skew * deviations, ddof=1)
        # The same for theirs, if they lay as far from their mean as their range lets them.
        their_variance = 2 * printed.high * (below**3 + above**3) / (below + above) ** 2
        their_variance = max(their_variance - max(printed.low, 0) ** 2, 0)
    error = _error(our_variance, len(ours), their_variance, theirs.runs)
    error = np.hypot(error, _excess_dispersion(ours, theirs) if strays else 0)
    return _t_test(gap, error, len(ours), theirs.runs)


def cost_test(ours: Vector, runs: int, theirs: Summary, their_runs: int, cost: Printed) -> float:
    """A t-test of eq. 6.11 on a log scale, where the errors of the mean and of the rate add up.

    `ours` and `theirs` are the evaluations of the successful runs.
    """
    their_variance = _variance(ours, theirs, strays=False) / theirs.mean.middle**2
    error = _error(ours.var(ddof=1) / ours.mean() ** 2, len(ours), their_variance, theirs.runs)
    rate = (len(ours) + theirs.runs) / (runs + their_runs)
    error = np.sqrt(error**2 + (1 - rate) / rate * (1 / runs + 1 / their_runs))
    gap = Printed(*np.log(cost)).distance(np.log(ours.mean() * runs / len(ours)))
    return _t_test(gap, error, len(ours), theirs.runs)


def _reach(ours: Vector, theirs: Summary, strays: bool) -> tuple[float, float]:
    """How far the published runs may lie below their mean, and above it."""
    ends = [*theirs.best, *theirs.worst, *theirs.mean]
    if strays:
        ends += [ours.min(), ours.max()]
    return theirs.mean.middle - min(ends), max(ends) - theirs.mean.middle


def _variance(ours: Vector, theirs: Summary, strays: bool) -> float:
    """The variance of the published runs, or else the most that their summary allows."""
    if theirs.is_standard_deviation:
        return theirs.dispersion.high**2
    return theirs.dispersion.high * sum(_reach(ours, theirs, strays)) / 2


def _excess_dispersion(ours: Vector, theirs: Summary) -> float:
    """What a stray run of theirs may have added to their dispersion; it adds half to the mean."""
    return max(theirs.dispersion.high - abs(ours - ours.mean()).mean(), 0)


def _error(our_variance: float, n: int, their_variance: float, m: int) -> float:
    """The standard error of a difference of two means: Welch's or the pooled, the larger."""
    pooled = (n * our_variance + m * their_variance) / (n + m) * (1 / n + 1 / m)
    return float(np.sqrt(max(our_variance / n + their_variance / m, pooled)))


def _t_test(gap: float, error: float, n: int, m: int) -> float:
    if not error:
        return float(gap == 0)
    return float(2 * stats.t.sf(gap / error, min(n, m) - 1))
