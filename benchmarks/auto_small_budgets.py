"""`auto` and three peers from a guess, with 10, 20 and 50 calls a variable.

    python -m benchmarks.auto_small_budgets --runs 2

It prints Markdown. No figure depends on the speed of the machine.
"""

import argparse
from itertools import product

import pandas as pd

from benchmarks.timing import report
from thesis_book.auto_study.small_budgets import FLAWS, SHAPES, SOLVERS, job

CALLS_A_VARIABLE = (10, 20, 50)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--runs", type=int, default=2, help="bowls of each shape and size")
    parser.add_argument("--sizes", type=int, nargs="+", default=[3, 6, 10])
    parser.add_argument("--seed", type=int, default=1)
    given = parser.parse_args()

    rows = []
    bowls = list(product(SHAPES, given.sizes, range(given.seed, given.seed + given.runs)))
    for flaw, calls, solver, (shape, size, seed) in product(
        FLAWS, CALLS_A_VARIABLE, SOLVERS, bowls
    ):
        task = job(shape, flaw, size, seed)
        gap = task.gap_left(SOLVERS[solver](task, calls * size, seed))
        rows.append({"flaw, calls a variable": f"{flaw}, {calls}", "solver": solver, "gap": gap})
    gaps = pd.DataFrame(rows).groupby(["flaw, calls a variable", "solver"], sort=False)["gap"]
    for name, shares in {"median": gaps.median(), "worst": gaps.max()}.items():
        title = f"Share of the guess's gap that is left: the {name} of {len(bowls)} bowls"
        report(title, shares.unstack(sort=False).map("{:.1e}".format))


if __name__ == "__main__":
    main()
