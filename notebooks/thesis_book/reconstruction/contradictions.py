"""Published numbers that no runs could give, because the thesis's other numbers rule them out."""

import pandas as pd

from thesis_book.results.published import all_published_results
from thesis_book.results.replication import CELL, PUBLISHED_RUNS
from thesis_book.results.summary_tests import Printed, Summary

WORST_TOO_GOOD = "every run is feasible, and the mean or dispersion needs a run beyond this worst"
TWO_PRINTINGS = "Table 6.2 prints this number with other digits"


def contradictions() -> pd.DataFrame:
    """A row for each such entry of the tables, with the `contradiction`. No run is consulted."""
    published = all_published_results()
    found = [
        _impossible_worsts(published).assign(contradiction=WORST_TOO_GOOD),
        _misquoted_in_table_6_4(published).assign(contradiction=TWO_PRINTINGS),
    ]
    return pd.concat(found, ignore_index=True)[["table", *CELL, "statistic", "contradiction"]]


def _impossible_worsts(published: pd.DataFrame) -> pd.DataFrame:
    """An infeasible run is the worst whatever its objective, so only feasible ones can tell."""
    rates = published.query("table == '6.8' and statistic == 'feasibility_rate'")
    all_feasible = rates.loc[rates["published"] == 100, CELL]
    answers = published[published["table"].isin(["6.2", "6.7"])].merge(all_feasible)

    def is_impossible(rows: pd.DataFrame) -> bool:
        text = dict(zip(rows["statistic"], rows["printed"], strict=True))
        names = "best", "worst", "mean", "dispersion"
        best, worst, mean, dispersion = (Printed.read(text[name]) for name in names)
        return not Summary(PUBLISHED_RUNS, best, worst, mean, dispersion).holds_together()

    return answers.groupby(["table", *CELL]).filter(is_impossible).query("statistic == 'worst'")


def _misquoted_in_table_6_4(published: pd.DataFrame) -> pd.DataFrame:
    """Table 6.4 repeats Table 6.2, but may cut a number off where that table rounds it."""
    repeats, originals = (published[published["table"] == table] for table in ("6.4", "6.2"))
    both = repeats.merge(originals, on=[*CELL, "statistic"], suffixes=("", "_original"))
    both = both[both["printed"].str.contains(r"\.\d{6}$")]  # those with all six decimals

    def share_no_value(repeat: str, original: str) -> bool:
        a, b = Printed.read(repeat, may_be_cut=True), Printed.read(original)
        return min(a.high, b.high) - max(a.low, b.low) < 1e-9  # touching is not sharing

    return both[list(map(share_no_value, both["printed"], both["printed_original"]))]
