"""The whole verdict in one picture: a column an experiment, a row a statistic."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from thesis_book.results.published import EVALUATION_TABLES
from thesis_book.results.replication import CELL
from thesis_book.results.verdict import RIVALS_RUNS

# Where tables repeat a number, the verdict that comes last here is drawn.
_COLOURS = {
    "untestable": "#d4d4d4",
    "agrees": "#3f8fc4",
    "agrees, but cheaply": "#b4d7ee",
    "differs": "#c23b00",
}
_LETTERS = {"edpr": "E", "hedspr": "H", "isres": "I", "diversity_de": "D"}
_ROWS = [
    *(f"objective: {name}" for name in ("best", "median", "worst", "mean", "dispersion")),
    "middle run's violation",
    "feasibility rate",
    "success rate",
    *(f"evaluations: {name}" for name in ("best", "median", "worst", "mean", "dispersion", "cost")),
]


def plot_verdict(verdicts: pd.DataFrame) -> Figure:
    """Draw a result of `verdict`. Table 6.4's rivals get a panel of their own."""
    numbers = verdicts.dropna(subset="published")
    words = numbers["verdict"].mask(numbers["cheap"], "agrees, but cheaply")
    numbers = numbers.assign(
        code=words.map(list(_COLOURS).index),
        row=list(map(_row, numbers["table"], numbers["statistic"])),
    )
    is_rival = numbers["algorithm"].isin(list(RIVALS_RUNS))
    panels = {"EDPR (E) and HEDSPR (H); tuned in lower case": numbers[~is_rival]}
    if is_rival.any():
        panels["ISRES (I) and Diversity-DE (D), as Table 6.4 quotes them"] = numbers[is_rival]
    heights = [rows["row"].nunique() for rows in panels.values()]
    figure = Figure(
        figsize=(10.5, 0.4 + 0.19 * sum(heights) + 0.75 * len(panels)), layout="constrained"
    )
    all_axes = figure.subplots(len(panels), squeeze=False, height_ratios=heights)[:, 0]
    for axes, (title, rows) in zip(all_axes, panels.items(), strict=True):
        _draw(axes, rows)
        axes.set_title(title, loc="left", fontsize=10)
    handles = [Patch(color=colour, label=word) for word, colour in _COLOURS.items()]
    handles = [*handles[1:], handles[0], Patch(fc="white", ec="0.7", label="no number printed")]
    figure.legend(handles=handles, loc="outside lower center", ncols=5, frameon=False)
    return figure


def _row(table: str, statistic: str) -> str:
    if statistic == "violation":
        return "middle run's violation"
    if statistic.endswith("_rate"):
        return statistic.replace("_", " ")
    return f"{'evaluations' if table in EVALUATION_TABLES else 'objective'}: {statistic}"


def _draw(axes: Axes, numbers: pd.DataFrame) -> None:
    grid = numbers.pivot_table("code", "row", CELL, "max").sort_index(axis=1)
    grid = grid.loc[[row for row in _ROWS if row in grid.index]]
    colours = ListedColormap(list(_COLOURS.values()))
    codes = grid.to_numpy(dtype=float)
    axes.pcolormesh(codes, cmap=colours, vmin=0, vmax=3, edgecolors="white", linewidth=0.5)
    rows, columns = np.nonzero(codes == list(_COLOURS).index("differs"))
    axes.plot(columns + 0.5, rows + 0.5, "x", color="white", markersize=3.5)  # for grey print
    below = axes.get_xaxis_transform()
    for k, (_, algorithm, setting) in enumerate(grid.columns):
        letter = _LETTERS[algorithm].lower() if setting == "tuned" else _LETTERS[algorithm]
        axes.annotate(letter, (k + 0.5, 0), (0, -9), below, "offset points", ha="center", size=7.5)
    problems, first, count = np.unique(
        grid.columns.get_level_values("problem"), return_index=True, return_counts=True
    )
    axes.vlines(first[1:], 0, len(grid), color="white", linewidth=3)
    axes.set_xticks(first + count / 2, problems, size=8)
    axes.set_yticks(np.arange(len(grid)) + 0.5, grid.index, size=8)
    axes.tick_params(length=0)
    axes.tick_params("x", pad=13)
    axes.invert_yaxis()
    axes.grid(False)
    axes.set_frame_on(False)
