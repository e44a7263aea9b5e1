"""Timing that treats rivals alike."""

import statistics
import time
from collections.abc import Callable, Mapping

import pandas as pd

from thesis_tools.reporting.tables import as_text


def in_turns(cases: Mapping[str, Callable[[], int]], rounds: int = 5) -> dict[str, float]:
    """The median seconds per unit of work, which each case returns, after a round to warm up."""
    times: dict[str, list[float]] = {name: [] for name in cases}
    for _ in range(1 + rounds):
        for name, case in cases.items():
            started = time.perf_counter()
            work = case()
            times[name].append((time.perf_counter() - started) / work)
    return {name: statistics.median(each[1:]) for name, each in times.items()}


def report(title: str, table: pd.DataFrame) -> None:
    """Print a table as Markdown."""
    text = as_text(table.rename_axis(table.index.name or ""))
    rows = [text.columns, ["---"] * text.shape[1], *text.to_numpy()]
    print(f"\n{title}\n", *(f"| {' | '.join(row)} |" for row in rows), sep="\n", flush=True)
