"""The thesis's methods, by name. Its own two are in `proposed`, and it surveys the others."""

from thesis_core.algorithms import classic, constrained, hybrids, proposed
from thesis_core.algorithms.method import Method

THESIS_METHODS: dict[str, Method] = {
    method.name: method
    for family in (proposed, classic, constrained, hybrids)
    for method in family.METHODS
}
