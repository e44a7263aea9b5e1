"""A notebook's checked parameters, and the way it shows and saves its results."""

import os
import platform
import re
from collections.abc import Collection, Mapping, Sequence
from importlib.metadata import version
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import PIL.Image
from IPython.display import Image, display
from matplotlib.figure import Figure
from numpy.typing import NDArray

from thesis_book.pages import markup, pictures
from thesis_book.pages.folder import ResultsFolder
from thesis_book.pages.parameters import COMMITTED_SEED, MAX_RUNS, output_root, read_problems
from thesis_book.pages.reader import is_interactive
from thesis_book.reproducing import arithmetic
from thesis_core import __version__, checks
from thesis_tools.reporting.style import use_style
from thesis_tools.reporting.tables import as_text, write_csv, write_latex

LIBRARIES = (*arithmetic.LIBRARIES, "matplotlib", "seaborn")


class Chapter:
    """Checks a notebook's parameters, and writes to `folder` under its `output_dir`.

    `full_runs` and `full_problems` are the scale of the committed results. `allowed` limits the
    problems that the notebook accepts; by default any built-in one will do. `extras` holds the
    notebook's other parameters that the reader has set: they go in run.json, and such a run does
    not replace the committed results.

    Making a chapter removes the files that the last run wrote to its folder, and no others.
    """

    def __init__(
        self,
        folder: str,
        *,
        seed: Any,
        output_dir: Any,
        runs: Any = 1,
        problems: Any = None,
        full_runs: int = 1,
        full_problems: Sequence[str] = (),
        allowed: Collection[str] | None = None,
        extras: Mapping[str, Any] | None = None,
    ) -> None:
        self.seed = checks.seed(seed)
        self.runs = checks.whole_number("runs", runs, 1, MAX_RUNS)
        self.problems = read_problems(problems, full_problems, allowed)
        self.full_scale = self.runs == full_runs and self.problems == list(full_problems)
        as_committed = self.full_scale and self.seed == COMMITTED_SEED and not extras
        # A reader may have edited any cell, so only a program's run replaces `figures`.
        self.folder = output_root(output_dir, as_committed and not is_interactive()) / folder
        try:
            self._results = ResultsFolder(self.folder, self._description(extras or {}))
        except OSError as error:
            raise ValueError(f"Cannot write under output_dir: {error}") from None
        if output_dir is None and "THESIS_OUTPUT_DIR" not in os.environ:
            if is_interactive():
                print(f"Edit freely. Your results go to {self.folder}, not to figures/.")
            elif not as_committed:
                print(f"These are not the committed parameters, so results go to {self.folder}")
        self._own_figures: list[str] = []
        use_style()

    def figure(self, figure: Figure, name: str, description: str = "") -> None:
        """Save a figure as PNG and PDF, and show it above its number and `description`."""
        png, pdf = pictures.as_png_and_pdf(figure)
        self._write(f"{name}.png", png)
        self._write(f"{name}.pdf", pdf)
        plt.close(figure)
        self._show_picture(
            pictures.with_palette(png), 100 * figure.get_figwidth(), name, description
        )

    def animation(
        self,
        frames: Sequence[PIL.Image.Image],
        name: str,
        description: str,
        milliseconds: int = 120,
    ) -> None:
        """Save frames as a GIF, and show them as an animated PNG, which every viewer displays."""
        self._write(f"{name}.gif", pictures.as_animation(frames, "gif", milliseconds))
        png = pictures.as_animation(frames, "png", milliseconds)
        self._show_picture(png, frames[0].width, name, description)

    def label(self, name: str) -> str:
        """A figure's number: "Figure 2.6" for the thesis's figure_2_6, "Figure 2.E1" for ours.

        E is for this edition, whose figures are numbered in the order of their first mention.
        """
        if numbered := re.fullmatch(r"figure_(\d+|[A-Z])_(\d+)", name):
            return f"Figure {numbered[1]}.{numbered[2]}"
        if name not in self._own_figures:
            self._own_figures.append(name)
        part = re.fullmatch(r"(?:ch0*|appendix_)(\d+|[a-z])", self.folder.name)
        prefix = f"{part[1].upper()}." if part else ""
        return f"Figure {prefix}E{self._own_figures.index(name) + 1}"

    def table(
        self,
        table: pd.DataFrame,
        name: str,
        caption: str,
        shown: pd.DataFrame | None = None,
        marked: pd.DataFrame | None = None,
    ) -> None:
        """Save a table as CSV and LaTeX, and show it.

        `shown` is a layout for people, and `marked` picks entries of it, as in `show`.
        """
        shown = table if shown is None else shown
        self.csv(table, name)
        write_latex(_with_marks(shown, marked)[0], self.folder / f"{name}.tex", caption)
        self.wrote(f"{name}.tex")
        self.show(shown, caption, marked)

    def csv(self, table: pd.DataFrame, name: str) -> None:
        """Save a table as CSV without showing it."""
        write_csv(table, self.folder / f"{name}.csv")
        self.wrote(f"{name}.csv")

    def wrote(self, *file_names: str) -> None:
        """Declare files that the notebook put in `folder` itself, so that a rerun clears them."""
        self._results.add(*file_names)

    def show(
        self, table: pd.DataFrame, caption: str = "", marked: pd.DataFrame | None = None
    ) -> None:
        """Show a whole table without saving it. A long one scrolls under its headings.

        `marked` has the table's rows and some of its columns. Where it is true, the entry is lit
        up and gets an asterisk, which the caption should explain.
        """
        text, places = _with_marks(table, marked)
        html = markup.table_html(text, places, caption)
        display({"text/html": html, "text/plain": text.to_string(index=False)}, raw=True)

    def say(self, markdown: str) -> None:
        """Show prose that was built from results."""
        display({"text/markdown": markdown, "text/plain": markdown}, raw=True)

    def check(self, holds: Any, expected: str) -> None:
        """Check what the text relies on. `expected` is a clause, such as "both runs are feasible".

        A reader whose edit breaks the check is told so, and the notebook goes on. Under papermill
        and nbval it is an error.
        """
        if holds:
            return
        if not is_interactive():
            raise AssertionError(f"The notebook expects that {expected}.")
        self.say(
            f"> **This run differs from the text,** which expects that {expected}. "
            "That is natural if you have changed something above."
        )

    def check_all(self, findings: Mapping[str, Any]) -> None:
        """`check` each of a notebook's findings, given as a dict from a clause to its truth."""
        broken = [expected for expected, holds in findings.items() if not holds]
        self.check(not broken, "; and that ".join(broken))
        if not broken:
            self.say("Every check holds.")

    def source(self, *definitions: Any) -> None:
        """Show the source of functions or classes, as the package runs them."""
        self.say(markup.source_markdown(*definitions))

    def _write(self, file_name: str, content: bytes) -> None:
        (self.folder / file_name).write_bytes(content)
        self.wrote(file_name)

    def _show_picture(self, png: bytes, width: float, name: str, description: str) -> None:
        display(Image(png, width=round(width), alt=description or name))
        self.say(markup.caption_markdown(self.label(name), description))

    def _description(self, extras: Mapping[str, Any]) -> dict[str, Any]:
        return {
            "seed": self.seed,
            **({"runs": self.runs, "problems": ",".join(self.problems)} if self.problems else {}),
            **extras,
            "platform": f"{platform.system()} {platform.machine()}",
            "python": platform.python_version(),
            "thesis_core": __version__,
            **{name: version(name) for name in LIBRARIES},
        }


def _with_marks(
    table: pd.DataFrame, marked: pd.DataFrame | None
) -> tuple[pd.DataFrame, NDArray[np.bool_]]:
    """The table as text, with an asterisk on each marked entry, and where those entries are."""
    text = as_text(table)
    index_columns = text.shape[1] - table.shape[1]
    places = np.pad(markup.marked_places(table, marked), [(0, 0), (index_columns, 0)])
    entries = text.to_numpy(dtype=object, copy=True)
    entries[places] += markup.MARK
    return pd.DataFrame(entries, columns=text.columns), places


def listing(items: Collection[Any], nothing: str = "none") -> str:
    """The items as prose: a, b and c."""
    *first, last = [str(item) for item in items] or [nothing]
    return f"{', '.join(first)} and {last}" if first else last
