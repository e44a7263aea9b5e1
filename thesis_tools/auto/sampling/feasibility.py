"""Which outputs are constraints of which kind, and how far a point breaks them."""

import numpy as np

from thesis_core.compiling import Matrix, Vector


class Feasibility:
    """A point's outputs are f, then the inequalities g, then the equalities h."""

    def __init__(self, inequalities: int, equalities: int, tolerance: float) -> None:
        self.inequalities = inequalities
        self.g, self.h = slice(1, 1 + inequalities), slice(1 + inequalities, None)
        self.tolerance = self.stated_tolerance = np.full(equalities, tolerance)

    @property
    def is_narrowed(self) -> bool:
        """Whether the equalities are judged more strictly than the user asked."""
        return self.tolerance is not self.stated_tolerance

    def violation_of(self, outputs: Matrix) -> Vector:
        """Eq. 6.3 for each row, with the tolerance that is in force."""
        g, h = outputs[..., self.g], np.abs(outputs[..., self.h])
        return np.maximum(g, 0.0).sum(axis=-1) + (h * (h > self.tolerance)).sum(axis=-1)
