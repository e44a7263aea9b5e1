"""The algorithms and problems of A. Menchaca Méndez's thesis on constrained optimisation."""

from typing import TYPE_CHECKING

from thesis_core import aliases
from thesis_core.algorithms import THESIS_METHODS
from thesis_core.problems import Problem, get_problem
from thesis_core.solving.run import solve

__version__ = "0.3.0"
__all__ = ["THESIS_METHODS", "Problem", "get_problem", "solve"]

aliases.install()

if TYPE_CHECKING:
    from thesis_core.aliases import *  # noqa: F403
