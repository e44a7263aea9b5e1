"""One colour-blind-safe look for every figure."""

import logging

import seaborn as sns

PALETTE = sns.color_palette("colorblind")
BLUE, ORANGE, GREEN, RED, PURPLE, BROWN, PINK, GREY, YELLOW, SKY = PALETTE
MARKERS = "osD^vP*X<>"
DASHES = ("-", "--", "-.", ":")


def use_style() -> None:
    """Set matplotlib's defaults for this process."""
    # It remarks on the dates inside matplotlib's fonts whenever a PDF embeds one.
    logging.getLogger("fontTools").setLevel(logging.ERROR)
    sns.set_theme(
        style="whitegrid",
        context="notebook",
        palette=PALETTE,
        font="DejaVu Sans",  # ships with matplotlib, so figures match on every machine
        font_scale=0.85,
        rc={
            "figure.constrained_layout.use": True,
            "grid.color": "0.92",
            "pdf.fonttype": 42,
            "savefig.dpi": 130,
        },
    )


def plain_label(name: object) -> str:
    """A name that matplotlib shows as it is: not as mathematics, nor hidden by a leading _."""
    text = str(name).replace("$", r"\$")
    return "\N{ZERO WIDTH SPACE}" + text if text.startswith("_") else text
