"""The whole verdict in one picture: a row an experiment, a column a statistic.

The picture is tall and narrow, so that its labels can still be read on a phone.
"""

from collections.abc import Mapping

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
_NAMES = {"edpr": "EDPR", "hedspr": "HEDSPR", "isres": "ISRES", "diversity_de": "Diversity-DE"}
_SUMMARY = ("best", "median", "worst", "mean", "dispersion")
_COLUMNS = [
    *(("answer", name) for name in (*_SUMMARY, "violation")),
    ("rate", "feasibility"),
    ("rate", "success"),
    *(("evaluations", name) for name in (*_SUMMARY, "cost")),
]
_FONT_SIZE = 9  # points
_ROW_HEIGHT = 0.135  # inches


def plot_verdict(verdicts: pd.DataFrame) -> Figure:
    """Draw a result of `verdict`. Table 6.4's rivals get a panel of their own."""
    own, rivals = _grids(verdicts)
    heights = [len(grid) for grid in (own, rivals) if len(grid)]
    inches = 0.9 + _ROW_HEIGHT * sum(heights) + 0.8 * len(heights)
    figure = Figure(figsize=(3.9, inches), layout="constrained")
    all_axes = figure.subplots(len(heights), squeeze=False, height_ratios=heights)[:, 0]
    if len(own):
        _draw_experiments(all_axes[0], own)
    if len(rivals):
        _draw(all_axes[-1], rivals, _NAMES)
        all_axes[-1].set_xticks(np.arange(rivals.shape[1]) + 0.5, rivals.columns, rotation=90)
        all_axes[-1].set_title("The rivals of Table 6.4", size=_FONT_SIZE, weight="bold")
    _add_legend(figure, columns=2)
    return figure


def plot_verdicts(verdicts: Mapping[str, pd.DataFrame]) -> Figure:
    """Verdicts on the same experiments side by side, each under its title, without the rivals."""
    grids = {title: _grids(each)[0] for title, each in verdicts.items()}
    rows = max(map(len, grids.values()))
    size = 1.2 + 2.2 * len(grids), 1.9 + _ROW_HEIGHT * rows
    figure = Figure(figsize=size, layout="constrained")
    all_axes = figure.subplots(1, len(grids), squeeze=False)[0]
    for axes, (title, grid) in zip(all_axes, grids.items(), strict=True):
        _draw_experiments(axes, grid, names_rows=axes is all_axes[0])
        axes.set_title(title, size=_FONT_SIZE + 1, pad=74)
    _add_legend(figure, columns=3)
    return figure


def _grids(verdicts: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Each number's place in `_COLOURS`: one grid for EDPR and HEDSPR, and one for their rivals."""
    numbers = verdicts.dropna(subset="published")
    words = numbers["verdict"].mask(numbers["cheap"], "agrees, but cheaply")
    statistics = numbers["statistic"]
    kinds = [statistics.str.endswith("_rate"), numbers["table"].isin(EVALUATION_TABLES)]
    numbers = numbers.assign(
        code=words.map(list(_COLOURS).index),
        kind=np.select(kinds, ["rate", "evaluations"], "answer"),
        statistic=statistics.str.removesuffix("_rate"),
    )
    is_rival = numbers["algorithm"].isin(list(RIVALS_RUNS))
    own = numbers[~is_rival].pivot_table("code", CELL, ["kind", "statistic"], "max")
    rivals = numbers[is_rival].pivot_table("code", ["algorithm", "statistic"], "problem", "max")
    order = [(name, each) for name in RIVALS_RUNS for each in _SUMMARY]
    return own.reindex(columns=_COLUMNS), rivals.loc[[row for row in order if row in rivals.index]]


def _draw_experiments(axes: Axes, grid: pd.DataFrame, names_rows: bool = True) -> None:
    problems, algorithms, settings = (grid.index.get_level_values(key) for key in CELL)
    labels = np.where(settings == "tuned", "tuned", algorithms.map(_NAMES))
    names = {problem: problem for problem in problems} if names_rows else {}
    _draw(axes, grid.set_axis(pd.MultiIndex.from_arrays([problems, labels])), names)
    kinds, statistics = zip(*_COLUMNS, strict=True)
    axes.set_xticks(np.arange(len(statistics)) + 0.5, statistics, rotation=90)
    for kind in dict.fromkeys(kinds):
        first, count = kinds.index(kind), kinds.count(kind)
        axes.axvline(first, color="white", linewidth=3)
        axes.annotate(
            kind,
            (first + count / 2, 0),
            xytext=(0, 56),
            textcoords="offset points",
            ha="center",
            size=_FONT_SIZE,
            weight="bold",
        )


def _draw(axes: Axes, grid: pd.DataFrame, names: Mapping[str, str]) -> None:
    """Colour a grid whose index is (group, label). Without `names` of groups, rows go unnamed."""
    codes = grid.to_numpy(dtype=float)
    colours = ListedColormap(list(_COLOURS.values()))
    axes.pcolormesh(codes, cmap=colours, vmin=0, vmax=3, edgecolors="white", linewidth=0.5)
    rows, columns = np.nonzero(codes == list(_COLOURS).index("differs"))
    axes.plot(columns + 0.5, rows + 0.5, "x", color="white", markersize=3.5)  # for grey print
    groups, labels = (grid.index.get_level_values(level) for level in (0, 1))
    firsts = np.flatnonzero(~groups.duplicated())
    axes.hlines(firsts, 0, grid.shape[1], color="0.15", linewidth=0.8)
    axes.set_yticks([])
    if names:
        text = list(labels)
        for row in firsts:
            text[row] = f"{names[groups[row]]}:  {text[row]}"
        axes.set_yticks(np.arange(len(grid)) + 0.5, text)
    axes.xaxis.tick_top()
    axes.tick_params(length=0, labelsize=_FONT_SIZE)
    axes.invert_yaxis()
    axes.grid(False)
    axes.set_frame_on(False)


def _add_legend(figure: Figure, columns: int) -> None:
    untestable, *tested = (Patch(color=colour, label=word) for word, colour in _COLOURS.items())
    handles = [*tested, untestable, Patch(fc="white", ec="0.7", label="no number printed")]
    figure.legend(
        handles=handles,
        loc="outside lower center",
        ncols=columns,
        frameon=False,
        fontsize=_FONT_SIZE,
    )
