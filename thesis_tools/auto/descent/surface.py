"""Moving along the surface of the active constraints, where that is curved and f is steep across.

SLSQP steps along a tangent. If the surface bends away, its line search sees only the violation,
and cuts every step short (the Maratos effect).
"""

from collections.abc import Callable

import numpy as np

from thesis_core.compiling import Matrix, Vector

CORRECTIONS = 8
CLOSE_ENOUGH = 1e-9  # of the length of the step that left the surface


def return_to_surface(
    miss_at: Callable[[Vector], Vector], normals: Matrix, length: float
) -> Vector:
    """The move across the surface, shorter than `length`, at which the constraints miss least.

    It is found by Broyden's method, from the `normals` of a point nearby.
    """
    inverse, move = np.linalg.pinv(normals, 1e-7), np.zeros(normals.shape[1])
    miss = miss_at(move)
    for _ in range(CORRECTIONS):
        step = -inverse @ miss
        if not max(CLOSE_ENOUGH * length, 1e-14) < np.linalg.norm(step) < length:
            break
        new_miss = miss_at(move + step)
        if not new_miss @ new_miss < miss @ miss:
            break
        predicted = inverse @ (new_miss - miss)
        inverse += np.outer(step - predicted, step @ inverse) / (step @ predicted)
        move, miss = move + step, new_miss
    return move
