"""Algorithms of SciPy, pycma, pymoo and pygmo, seeded and counted like our own."""
