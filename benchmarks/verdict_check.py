"""Is chapter 6's verdict fair, and does it have teeth? python -m benchmarks.verdict_check

Fair: our own tables from another seed, passed off as published, should agree. Teeth: runs under
a wrong reading should not, whether they meet our tables or the thesis's.
"""

from collections.abc import Mapping
from itertools import permutations
from pathlib import Path

import pandas as pd

from benchmarks.timing import report
from thesis_book.experiments.thesis_runs import thesis_runs
from thesis_book.results.published import all_published_results
from thesis_book.results.replication import CELL
from thesis_book.results.verdict import as_published, verdict
from thesis_core.problems import THESIS_PROBLEMS
from thesis_tools.reporting.tables import write_csv

RESULT = Path(__file__).parent / "results" / "verdict_check.csv"
SEEDS = (1, 2, 3)
WRONG_READINGS: dict[str, dict[str, object]] = {
    "reflection for clipping": {"bound_rule": "reflect"},
    "stop tolerance 1e-9": {"f_tolerance": 1e-9, "x_tolerance": 1e-9},
}


def check(right: Mapping[str, pd.DataFrame], wrong: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """A row for each pair of runs and published tables. Table 6.4 is left out."""
    tables = {name: as_published(runs) for name, runs in right.items()}
    tables["thesis"] = all_published_results().query("table != '6.4'")
    pairs = [*permutations(right, 2), *((name, "thesis") for name in right)]
    pairs += [(name, published) for name in wrong for published in (list(right)[-1], "thesis")]
    rows = []
    for name, published in pairs:
        found = verdict({**right, **wrong}[name], tables[published]).dropna(subset="published")
        counts = found["verdict"].value_counts()
        rows.append(
            {"runs": name, "published": published}
            | {word: counts.get(word, 0) for word in ("agrees", "differs", "untestable")}
            | {"experiments_that_differ": found.query("verdict == 'differs'").groupby(CELL).ngroups}
        )
    return pd.DataFrame(rows)


def main() -> None:
    right = {f"seed {seed}": thesis_runs(THESIS_PROBLEMS, 100, seed) for seed in SEEDS}
    wrong = {
        name: thesis_runs(THESIS_PROBLEMS, 100, SEEDS[0], reading=reading)
        for name, reading in WRONG_READINGS.items()
    }
    table = check(right, wrong)
    RESULT.parent.mkdir(exist_ok=True)
    write_csv(table, RESULT)
    report("Verdicts on Tables 6.2, 6.3, 6.7 and 6.8", table.set_index("runs"))


if __name__ == "__main__":
    main()
