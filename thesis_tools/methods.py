"""Every method by its name: the thesis's, and our own `auto`."""

from thesis_core.algorithms import THESIS_METHODS
from thesis_core.algorithms.method import Method
from thesis_tools import auto

METHODS: dict[str, Method] = THESIS_METHODS | {method.name: method for method in auto.METHODS}
