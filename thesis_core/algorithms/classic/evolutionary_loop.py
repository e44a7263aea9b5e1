"""Algorithm 2: the loop that all evolutionary algorithms share.

The thesis names the steps and leaves the operators open. These are our choices, the plainest that
work, so this is an illustration and has no name. Pass the function to `solve` as its `method`.
"""

import numpy as np

from thesis_core.evaluation.python_evaluator import PythonEvaluator


def evolutionary_loop(evaluator: PythonEvaluator, rng: np.random.Generator, size: int = 30) -> None:
    """Select, recombine, mutate and compete, until the evaluator ends the run."""
    x = rng.uniform(evaluator.lower, evaluator.upper, (size, len(evaluator.lower)))
    f, v, _, _ = evaluator.batch(x)
    while True:
        # Select parents: the better of two points drawn at random.
        rank = np.lexsort((f, v)).argsort()
        a, b = rng.integers(size, size=(2, 2, size))
        mothers, fathers = x[np.where(rank[a] < rank[b], a, b)]
        # Recombine: each variable comes from either parent.
        children = np.where(rng.random(x.shape) < 0.5, mothers, fathers)
        # Mutate: add noise as wide as the population.
        children += rng.normal(0, x.std(axis=0), x.shape)
        children = children.clip(evaluator.lower, evaluator.upper)
        # Evaluate, and let parents and children compete for the places.
        new_f, new_v, _, _ = evaluator.batch(children)
        x, f, v = np.vstack([x, children]), np.r_[f, new_f], np.r_[v, new_v]
        survivors = np.lexsort((f, v))[:size]
        x, f, v = x[survivors], f[survivors], v[survivors]
        evaluator.next_generation()
