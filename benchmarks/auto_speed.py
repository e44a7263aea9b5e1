"""`auto`'s own time for an evaluation, on built-in problems, whose functions take little.

    python -m benchmarks.auto_speed [CHECKOUT ...]

This clone runs in turns with each other checkout named, such as a `git worktree` of a release.
"""

import argparse
import json
import os
import subprocess
import sys
from pathlib import Path

import pandas as pd
from scipy.stats import gmean

from benchmarks.timing import report
from thesis_core.problems import ENGINEERING_PROBLEMS, THESIS_PROBLEMS, UNCONSTRAINED_PROBLEMS

ROOT = Path(__file__).resolve().parent.parent
GROUPS = {
    "the thesis's 22": THESIS_PROBLEMS,
    "engineering designs": ENGINEERING_PROBLEMS,
    "150 variables": [f"{name}_150" for name in UNCONSTRAINED_PROBLEMS],
}
# It runs in the other checkouts too, so it uses nothing that a release lacks.
PROGRAM = """
import json, sys, time
from thesis_core import minimize
seed, budget, times = int(sys.argv[1]), int(sys.argv[2]), {}
minimize("g02", seed=seed, max_evaluations=10_000)  # so that every search is compiled
for name in sys.argv[3:]:
    minimize(name, seed=seed, max_evaluations=100)
    started = time.process_time()
    result = minimize(name, seed=seed, max_evaluations=budget)
    times[name] = 1e6 * (time.process_time() - started) / result.nfev
print(json.dumps(times))
"""


def measure(checkout: Path, seed: int, budget: int, names: list[str]) -> pd.Series:
    """Microseconds of processor time for an evaluation of each problem."""
    command = [sys.executable, "-c", PROGRAM, str(seed), str(budget), *names]
    environment = os.environ | {"PYTHONPATH": str(checkout), "OPENBLAS_NUM_THREADS": "1"}
    return pd.Series(json.loads(subprocess.check_output(command, cwd=checkout, env=environment)))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("others", nargs="*", type=Path, metavar="CHECKOUT")
    parser.add_argument("--rounds", type=int, default=1, help="each has another seed")
    parser.add_argument("--budget", type=int, default=50_000)
    given = parser.parse_args()

    checkouts = {"this clone": ROOT} | {path.name: path.resolve() for path in given.others}
    times: dict[str, list[pd.Series]] = {label: [] for label in checkouts}
    for seed in range(1, given.rounds + 1):
        for names in GROUPS.values():
            for label, checkout in checkouts.items():
                times[label].append(measure(checkout, seed, given.budget, list(names)))
    table = pd.DataFrame(
        {
            label: pd.concat(each).groupby(level=0, sort=False).median()
            for label, each in times.items()
        }
    )
    for group, names in (GROUPS | {"all": list(table.index)}).items():
        table.loc[f"{group}, geometric mean"] = gmean(table.loc[list(names)])
    for label in list(checkouts)[1:]:
        table[f"ratio to {label}"] = table["this clone"] / table[label]
    report(f"Microseconds an evaluation, of {given.budget:,}", table.map("{:.3g}".format))


if __name__ == "__main__":
    main()
