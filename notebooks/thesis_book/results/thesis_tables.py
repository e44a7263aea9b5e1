"""Any algorithm's runs in the thesis's tables and figures, with a ranking."""

import os
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from thesis_book.results.published import EVALUATION_TABLES
from thesis_book.results.replication import (
    CELL,
    beside_published,
    with_thesis_optima,
    with_true_optima,
)
from thesis_core.problems.catalogue import THESIS_PROBLEMS
from thesis_tools.evaluation.trace import SUCCESS_MARGIN, Trace
from thesis_tools.reporting.comparisons import can_be_significant, friedman_ranks, rank_sum_tests
from thesis_tools.reporting.plots import plot_convergence
from thesis_tools.reporting.tables import write_csv, write_latex

NAMES = {"edpr": "EDPR", "hedspr": "HEDSPR", "isres": "ISRES", "diversity_de": "Diversity-DE"}
CAPTIONS = {
    "table_6_2": "Table 6.2. Objective values, default settings",
    "table_6_3": "Table 6.3. Evaluations, default settings",
    "ranking": "Mean rank over the problems (1 is best), and the p of Friedman's test",
    "significance": "Rank-sum tests on each problem, with Holm's correction for each criterion",
}
# Both judge the best point evaluated, so neither charges an algorithm for lacking a stop rule.
CRITERIA = {"first success": "evaluations", "best point": "quality"}
_HEADINGS = {
    "violation": "v",
    "feasibility_rate": "feasible %",
    "success_rate": "success %",
    "first_success_rate": "ever succeeds %",
    "first_success_median": "first success",
}


class ThesisTables(NamedTuple):
    """What `thesis_tables` returns. `files` names those that it wrote."""

    table_6_2: pd.DataFrame
    table_6_3: pd.DataFrame
    ranking: pd.DataFrame
    significance: pd.DataFrame
    files: list[str]


def thesis_tables(runs: pd.DataFrame, folder: str | os.PathLike[str] | None = None) -> ThesisTables:
    """Put a table of runs into the thesis's Tables 6.2 and 6.3, and rank its algorithms.

    Parameters
    ----------
    runs
        From `run_experiment` or `read_runs`. The published EDPR and HEDSPR are always in the
        tables. Only runs can be ranked, so include "edpr" and "hedspr" to be ranked with them.
    folder
        Where to write runs.csv, each table as CSV and LaTeX, and, if the runs have their traces,
        the convergence figures of the thesis's problems. By default nothing is written.

    Returns
    -------
    ThesisTables
        `table_6_2` and `table_6_3` have a row a number, as from `beside_published`. Table 6.3
        counts evaluations until a run stops, so it also gives the share of runs that ever succeed
        and their median evaluations to a first success. `ranking` and `significance` compare by
        that, and by the best point evaluated; with one algorithm they are empty.
    """
    judged = with_thesis_optima(runs)
    if "setting" in judged:
        judged = judged[judged["setting"] != "tuned"].drop(columns="setting")
    tables = ThesisTables(
        beside_published("6.2", judged),
        beside_published("6.3", judged),
        ranking(judged),
        significance(judged),
        [],
    )
    if folder is not None:
        folder = Path(folder).expanduser()
        folder.mkdir(parents=True, exist_ok=True)
        write_csv(runs.drop(columns="trace", errors="ignore"), folder / "runs.csv")
        files = ["runs.csv", *_write_tables(tables, folder), *_write_figures(judged, folder)]
        tables.files.extend(files)
    return tables


def ranking(runs: pd.DataFrame) -> pd.DataFrame:
    """Each algorithm's mean rank by each of `CRITERIA`, best first, and Friedman's p."""
    rows = []
    for criterion, on in CRITERIA.items() if runs["algorithm"].nunique() > 1 else ():
        ranks, _, p = friedman_ranks(runs, on=on, margin=SUCCESS_MARGIN)
        rows += [(criterion, algorithm, rank, p) for algorithm, rank in ranks.items()]
    return pd.DataFrame(rows, columns=["criterion", "algorithm", "mean_rank", "p"])


def significance(runs: pd.DataFrame) -> pd.DataFrame:
    """`rank_sum_tests` of each pair by each of `CRITERIA`, or "too few runs" for any verdict."""
    columns = ["criterion", "problem", "algorithm", "against", "effect", "p", "p_holm", "verdict"]
    if runs["algorithm"].nunique() < 2:
        return pd.DataFrame(columns=columns)
    fewest = int(runs.groupby(["problem", "algorithm"]).size().min())
    newcomers_first = runs.sort_values(
        "algorithm", key=lambda names: names.isin(["edpr", "hedspr"]), kind="stable"
    )
    tables = []
    for criterion, on in CRITERIA.items():
        table = rank_sum_tests(newcomers_first, on=on, margin=SUCCESS_MARGIN)
        if not can_be_significant(fewest, len(table)):
            table["verdict"] = table["verdict"].replace("no difference", "too few runs")
        tables.append(table.assign(criterion=criterion))
    return pd.concat(tables, ignore_index=True)[columns]


def for_reading(table: str, numbers: pd.DataFrame) -> pd.DataFrame:
    """A result of `beside_published` as text: a row for the thesis, then one for our runs.

    Counts of evaluations are rounded to whole numbers on both sides. Their standard deviation,
    which the thesis does not print, is left out so that the table fits a page.
    """

    def as_printed(statistic: str, value: float) -> str:
        if pd.isna(value):
            return ""
        if table in EVALUATION_TABLES:
            return f"{value:.3g}" if statistic.endswith("_rate") else f"{value:.0f}"
        return f"{value:.2E}" if (table, statistic) == ("6.4", "dispersion") else f"{value:.6f}"

    if table in EVALUATION_TABLES:
        numbers = numbers[numbers["statistic"] != "standard_deviation"]
    in_whole_numbers = list(map(as_printed, numbers["statistic"], numbers["published"]))
    text = numbers.assign(
        thesis=in_whole_numbers if table in EVALUATION_TABLES else numbers["printed"].fillna(""),
        ours=list(map(as_printed, numbers["statistic"], numbers["reproduced"])),
    ).melt([*CELL, "statistic"], ["thesis", "ours"], var_name="source")
    text["value"] = text["value"].str.replace(r"\.000000$", "", regex=True)
    wide = _widen(text, "value")
    return wide[(wide != "").any(axis=1)]


def differences(shown: pd.DataFrame, verdicts: pd.DataFrame) -> pd.DataFrame:
    """Which entries of a table from `for_reading` differ, by that table's rows of a `verdict`."""
    flags = _widen(verdicts.assign(source="ours"), "verdict") == "differs"
    return flags.reindex(index=shown.index, columns=shown.columns, fill_value=False)


def _widen(entries: pd.DataFrame, values: str) -> pd.DataFrame:
    """A column a statistic. The thesis's own algorithms come first on each problem."""
    wide = entries.pivot(index=[*CELL, "source"], columns="statistic", values=values)
    wide = wide[entries["statistic"].unique()].fillna("")
    order = sorted(
        wide.index,
        key=lambda key: (key[0], key[1] not in ("edpr", "hedspr"), *key[1:3], key[3] == "ours"),
    )
    labels = [
        (problem, NAMES.get(name, name) + ("" if setting == "default" else f" {setting}"), source)
        for problem, name, setting, source in order
    ]
    index = pd.MultiIndex.from_tuples(labels, names=["problem", "algorithm", "source"])
    wide = wide.loc[order].set_axis(index)
    return wide.rename(columns=lambda name: _HEADINGS.get(name, name.replace("_", " ")))


def _write_tables(tables: ThesisTables, folder: Path) -> list[str]:
    files = []
    for name, caption in CAPTIONS.items():
        table = shown = getattr(tables, name)
        if name.startswith("table_"):
            table, shown = table.drop(columns="printed"), for_reading(f"6.{name[-1]}", table)
        write_csv(table, folder / f"{name}.csv")
        write_latex(shown, folder / f"{name}.tex", caption)
        files += [f"{name}.csv", f"{name}.tex"]
    return files


def _write_figures(runs: pd.DataFrame, folder: Path) -> list[str]:
    if "trace" not in runs or not all(isinstance(trace, Trace) for trace in runs["trace"]):
        return []
    files = []
    for problem in sorted(set(runs["problem"]) & set(THESIS_PROBLEMS)):
        figure = plot_convergence(with_true_optima(runs), problem)
        for kind, undated in ("png", {"Software": None}), ("pdf", {"CreationDate": None}):
            files.append(f"convergence_{problem}.{kind}")
            figure.savefig(folder / files[-1], dpi=130, metadata=undated)
    return files
