"""The convergence plots of Appendix B."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter

from thesis_core import checks
from thesis_core.compiling import Matrix
from thesis_tools.reporting.statistics import cell_keys, median_run, optimum
from thesis_tools.reporting.style import DASHES, PALETTE, plain_label


def plot_convergence(runs: pd.DataFrame, problem: str) -> Figure:
    """log10(f - f*) and log10(v) of the best point so far, against evaluations.

    Each algorithm's median run is bold and ends in a dot; its other runs are faint. As in the
    thesis, a value of zero or less is not drawn. Without a known optimum, f* is the best value in
    the table.
    """
    checks.one_of("problem", problem, list(runs["problem"].unique()))
    runs = runs[runs["problem"] == problem].reset_index(drop=True)
    reference = np.nan_to_num(optimum(runs).iloc[0], nan=runs["f"].min())
    figure = Figure(figsize=(9, 3.1), layout="constrained")
    left, right = figure.subplots(1, 2)
    for k, (key, cell) in enumerate(runs.groupby(cell_keys(runs), sort=False)):
        colour, label = PALETTE[k % len(PALETTE)], plain_label(", ".join(map(str, key[1:])))
        others = [_curves(run, reference) for run in cell.itertuples()]
        median = _curves(median_run(cell), reference)
        faint: dict[str, Any] = {
            "alpha": min(0.3, 0.08 + 2 / len(cell)),
            "linewidth": 0.6,
            "rasterized": True,
        }
        bold = {"linewidth": 2.2, "linestyle": DASHES[k % 4], "zorder": 3, "label": label}
        for row, axes in ((1, left), (2, right)):
            lines = [curves[[0, row]].T for curves in others]
            axes.add_collection(LineCollection(lines, color=colour, **faint))
            end = np.flatnonzero(np.isfinite(median[row]))[-1:].tolist()
            axes.plot(median[0], median[row], color=colour, marker="o", markevery=end, **bold)
    # Plain text in one font, and no minor ticks: typesetting them took half of the time.
    gap = "f − f*" if runs["best_f"].notna().all() else "f − best f found"
    last = 1.02 * runs["evaluations"].max()
    left.set(xlim=(-0.01 * last, last), xlabel="evaluations", ylabel=f"log₁₀({gap})")
    right.set(xscale="log", xlim=(1, last))  # the infeasible phase is often very short
    right.set(xlabel="evaluations", ylabel="log₁₀ v")
    for axes in left, right:
        axes.xaxis.set_major_formatter(EngFormatter(sep=""))
        axes.minorticks_off()
    if all(trace.violation[0] == 0 for trace in runs["trace"]):
        right.text(0.5, 0.5, "feasible from the start", ha="center", transform=right.transAxes)
        right.set_yticks([])
    figure.suptitle(plain_label(problem))
    figure.legend(*left.get_legend_handles_labels(), loc="outside right center", title="median run")
    return figure


def _curves(run: pd.Series, reference: float) -> Matrix:
    """Rows of evaluations, log gap and log violation, as steps."""
    trace = run.trace
    evaluations = np.repeat(np.r_[trace.evaluations, run.evaluations], 2)[1:-1]
    with np.errstate(all="ignore"):
        logs = np.log10(np.repeat([trace.f - reference, trace.violation], 2, axis=1))
    return np.vstack([evaluations, np.where(np.isfinite(logs), logs, np.nan)])
