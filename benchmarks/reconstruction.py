"""Does Appendix C's count hold on other seeds? python -m benchmarks.reconstruction

Each row of results/reconstruction.csv is the whole verdict, with Table 6.4's rivals, on one seed,
as printed or with the readings. Seed 1 is that of the notebooks.
"""

from pathlib import Path

import pandas as pd

from benchmarks.timing import report
from thesis_book.experiments.thesis_runs import (
    RIVALS_PROBLEMS,
    RIVALS_RUNS,
    rival_runs,
    thesis_runs,
)
from thesis_book.reconstruction.readings import reconstructed_runs
from thesis_book.results.verdict import verdict
from thesis_core.problems import THESIS_PROBLEMS
from thesis_tools.reporting.tables import write_csv

RESULT = Path(__file__).parent / "results" / "reconstruction.csv"
SEEDS = (1, 2, 3)


def count(runs: pd.DataFrame) -> dict[str, object]:
    """How many published numbers get each verdict, and where those that differ are."""
    found = verdict(runs).dropna(subset="published")
    counts = found["verdict"].value_counts()
    by_problem = found.query("verdict == 'differs'").groupby("problem").size()
    return {
        **{word: counts.get(word, 0) for word in ("agrees", "differs", "untestable")},
        "where": ", ".join(f"{problem} {number}" for problem, number in by_problem.items()),
    }


def main() -> None:
    rows = []
    for seed in SEEDS:
        rivals = [rival_runs(name, RIVALS_PROBLEMS, n, seed) for name, n in RIVALS_RUNS.items()]
        accounts = {
            "as printed": thesis_runs(THESIS_PROBLEMS, 100, seed),
            "with the readings": reconstructed_runs(THESIS_PROBLEMS, 100, seed),
        }
        for account, runs in accounts.items():
            rows.append({"seed": seed, "account": account, **count(pd.concat([runs, *rivals]))})
    table = pd.DataFrame(rows)
    RESULT.parent.mkdir(exist_ok=True)
    write_csv(table, RESULT)
    report("The verdict without and with Appendix C's readings", table.set_index("seed"))


if __name__ == "__main__":
    main()
