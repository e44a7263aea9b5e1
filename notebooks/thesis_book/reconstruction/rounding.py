"""g05 and g10 with each formula rounded once, at its end.

The x87 unit of a 32-bit PC kept 11 extra bits until it stored a result. Numba has no such type, so
we carry the rounding errors along instead. That is a likeness of the x87, and not a copy of it.
"""

from math import sin

from thesis_core.compiling import Vector, inlined
from thesis_core.problems.builtin import Outputs, builtin
from thesis_core.problems.cec2006.g01_g06 import g05
from thesis_core.problems.cec2006.g07_g12 import g10


@inlined
def _halves(a: float) -> tuple[float, float]:
    """Two numbers of 26 bits that add up to a, and whose products are therefore exact."""
    scaled = (2.0**27 + 1) * a
    high = scaled - (scaled - a)
    return high, a - high


@inlined
def sum_of_products(factors: tuple[float, ...], others: tuple[float, ...]) -> float:
    """The sum of factors[k] * others[k], as if computed with twice the usual precision."""
    total = lost = 0.0
    for k in range(len(factors)):
        a, b = factors[k], others[k]
        (a_high, a_low), (b_high, b_low) = _halves(a), _halves(b)
        product = a * b
        # What the product and then the sum lose to rounding: Dekker's and Knuth's identities.
        lost += ((a_high * b_high - product) + a_high * b_low + a_low * b_high) + a_low * b_low
        new_total = total + product
        added = new_total - total
        lost += (total - (new_total - added)) + (product - added)
        total = new_total
    return total + lost


@builtin(bounds=g05.bounds)
def g05_rounded_once(x: Vector) -> Outputs:
    """The sines and cubes are still rounded as usual."""
    x1, x2, x3, x4 = x
    f = sum_of_products((3.0, 0.000001, 2.0, 0.000002 / 3), (x1, x1**3, x2, x2**3))
    weights = 1000.0, 1000.0, 1.0, -1.0
    h3 = sum_of_products(weights, (sin(-x3 - 0.25), sin(-x4 - 0.25), 894.8, x1))
    h4 = sum_of_products(weights, (sin(x3 - 0.25), sin(x3 - x4 - 0.25), 894.8, x2))
    h5 = sum_of_products(weights, (sin(x4 - 0.25), sin(x4 - x3 - 0.25), 1294.8, 0.0))
    return f, (-x4 + x3 - 0.55, -x3 + x4 - 0.55), (h3, h4, h5)


@builtin(bounds=g10.bounds)
def g10_rounded_once(x: Vector) -> Outputs:
    """Every formula of g10 is a sum of products."""
    x1, x2, x3, x4, x5, x6, x7, x8 = x
    f = sum_of_products((1.0, 1.0, 1.0), (x1, x2, x3))
    g1 = sum_of_products((-1.0, 0.0025, 0.0025), (1.0, x4, x6))
    g2 = sum_of_products((-1.0, 0.0025, 0.0025, -0.0025), (1.0, x5, x7, x4))
    g3 = sum_of_products((-1.0, 0.01, -0.01), (1.0, x8, x5))
    g4 = sum_of_products((-x1, 833.33252, 100.0, -83333.333), (x6, x4, x1, 1.0))
    g5 = sum_of_products((-x2, 1250.0, x2, -1250.0), (x7, x5, x4, x4))
    g6 = sum_of_products((-x3, 1250000.0, x3, -2500.0), (x8, 1.0, x5, x5))
    return f, (g1, g2, g3, g4, g5, g6), ()


ROUNDED_ONCE = {"g05": g05_rounded_once, "g10": g10_rounded_once}
