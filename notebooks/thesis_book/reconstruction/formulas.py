"""Test problems as the 2008 program seems to have coded them."""

from math import sin

import numpy as np

from thesis_core.compiling import Vector, compile_function, inlined
from thesis_core.problems.builtin import Outputs, builtin
from thesis_core.problems.cec2006.g07_g12 import g08, g12

SHORT_PI = 3.1416

# The constraints of g08 and the objective of g12 are the core's.
_g08 = compile_function(g08.function.__wrapped__, _nrt=False)
_g12 = compile_function(g12.function.__wrapped__, _nrt=False)


@builtin(bounds=g08.bounds)
def g08_with_short_pi(x: Vector) -> Outputs:
    """g08 with π to four decimals."""
    x1, x2 = x
    _, g, h = _g08(x)
    return -(sin(2 * SHORT_PI * x1) ** 3) * sin(2 * SHORT_PI * x2) / (x1**3 * (x1 + x2)), g, h


@inlined
def _outside_balls(x: Vector, first: float, last: float) -> float:
    """g12's constraint, if the centres' coordinates run from `first` to `last`."""
    squared_distance = 0.0
    for coordinate in x:
        squared_distance += (coordinate - min(max(np.rint(coordinate), first), last)) ** 2
    return squared_distance - 0.0625


@builtin(bounds=g12.bounds)
def g12_from_0_to_8(x: Vector) -> Outputs:
    """g12 with the centres that `for (p = 0; p < 9; p++)` gives."""
    return _g12(x)[0], (_outside_balls(x, 0.0, 8.0),), ()


@builtin(bounds=g12.bounds)
def g12_from_0_to_9(x: Vector) -> Outputs:
    """g12 with the centres that `for (p = 0; p <= 9; p++)` gives."""
    return _g12(x)[0], (_outside_balls(x, 0.0, 9.0),), ()
