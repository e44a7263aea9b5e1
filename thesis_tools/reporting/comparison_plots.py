"""The runtime ECDF plot."""

from collections.abc import Sequence
from typing import cast

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from thesis_tools.reporting.comparisons import ECDF_MARGINS, runtime_ecdf
from thesis_tools.reporting.style import DASHES, MARKERS, PALETTE, plain_label


def plot_runtime_ecdf(
    runs: pd.DataFrame, margins: Sequence[float] = ECDF_MARGINS, ax: Axes | None = None
) -> Figure:
    """Draw `runtime_ecdf`, a curve an algorithm, on a new figure or on `ax`. Higher is better."""
    shares = runtime_ecdf(runs, margins)
    axes = ax or Figure(figsize=(7.5, 3.6), layout="constrained").subplots()
    for k, (name, share) in enumerate(shares.items()):
        axes.step(
            share.index,
            share,
            where="post",
            label=plain_label(name),
            color=PALETTE[k % len(PALETTE)],
            linestyle=DASHES[k // len(PALETTE) % len(DASHES)],
            marker=MARKERS[k % len(MARKERS)],
            markevery=(0.03 * k % 0.15, 0.15),
            markersize=5,
        )
    axes.set(xscale="log", xlabel="evaluations", ylabel="share of targets reached")
    axes.set_ylim(-0.02, 1.02)
    axes.legend(loc="upper left", bbox_to_anchor=None if ax else (1, 1))
    return cast(Figure, axes.figure)
