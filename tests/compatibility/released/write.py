"""The calls that wrote the files in this folder, when run under commit 3938e2e (Python 3.11).

Do not write them again: they stand for what users have on disk.
"""

from functools import partial
from pathlib import Path

import numpy as np

from thesis_core import METHODS, Problem, minimize, run_experiment

BOX = [(-2, 2)] * 2


def bowl(x):
    return (x[0] - 1) ** 2 + 3 * (x[1] - 0.5) ** 2 + x[0] ** 4


def logged(log, fun=bowl, max_evaluations=40, **more):
    circle = {"type": "eq", "fun": lambda x: x[0] ** 2 + x[1] ** 2 - 2}
    return minimize(fun, BOX, constraints=circle, max_evaluations=max_evaluations, log=log, **more)


def stored(store, methods, runs=1, called=list):
    def named(x):
        called()
        return bowl(x), (), ()

    problem = Problem(named, BOX, name="bowl")
    return run_experiment(problem, methods, runs, max_evaluations=3, store=store)


def unnamed(store, function=lambda x: (np.sum(x[1:] ** 2), (), ()), runs=1):
    return run_experiment(Problem(function, BOX), "edpr", runs, max_evaluations=3, store=store)


if __name__ == "__main__":
    here = partial(Path, Path(__file__).parent)
    logged(here("auto_log.csv"), seed=1)
    logged(here("edpr_log.csv"), seed=1, method="edpr", max_evaluations=10)
    stored(here("every_method_store.csv"), list(METHODS))
    unnamed(here("lambda_store.csv"))
