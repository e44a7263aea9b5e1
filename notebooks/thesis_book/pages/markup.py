"""Tables, captions and source code, as a notebook shows them."""

import html
import inspect
import re
import textwrap
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from thesis_core.compiling.cache import packages

MARK = " *"
# Styles are inline because JupyterLab drops a <style> element from a notebook it has not run.
_SCROLLING = "max-height:48em;overflow:auto"
_PINNED = "position:sticky;top:0;background-color:#e8e8e8;color:#000"
_LEFT = "text-align:left"
# JupyterLab also drops "sticky" until a notebook is run or trusted. It drops var() with it, and
# so uncovers headings that are repeated down a long table. So does a viewer without styles.
_HIDDEN_WHERE_PINNED = "display:var(--unset,none)"
_ROWS_IN_VIEW = 20


def marked_places(table: pd.DataFrame, marked: pd.DataFrame | None) -> NDArray[np.bool_]:
    """True where an entry is marked. `marked` has the table's rows, and some of its columns."""
    places = np.zeros(table.shape, dtype=bool)
    if marked is None:
        return places
    if not marked.index.equals(table.index) or not marked.columns.isin(table.columns).all():
        raise ValueError("marked must have the rows of the table shown, and only columns of it.")
    places[:, table.columns.get_indexer(marked.columns)] = marked.fillna(False).to_numpy(bool)
    return places


def table_html(text: pd.DataFrame, places: NDArray[np.bool_], caption: str) -> str:
    """A table of text that scrolls under its headings, with the entries at `places` lit up."""
    # Sentences start at the left, and numbers and names end at the right.
    is_prose = [any(" " in entry[30:] for entry in column) for _, column in text.items()]

    def heading(name: Any, prose: bool) -> str:
        return f'<th style="{_PINNED}{f";{_LEFT}" * prose}">{html.escape(str(name))}</th>'

    def cell(entry: str, is_marked: bool, prose: bool) -> str:
        content = f"<mark>{html.escape(entry)}</mark>" if is_marked else html.escape(entry)
        return f'<td style="{_LEFT}">{content}</td>' if prose else f"<td>{content}</td>"

    head = "".join(map(heading, text.columns, is_prose))
    rows = zip(text.to_numpy(), places, strict=True)
    lines = [f"<tr>{''.join(map(cell, *row, is_prose))}</tr>" for row in rows]
    for k in reversed(range(_ROWS_IN_VIEW, len(lines) - 5, _ROWS_IN_VIEW)):
        lines.insert(k, f'<tr style="{_HIDDEN_WHERE_PINNED}">{head}</tr>')
    body = "".join(lines)
    title = f"<p><b>{html.escape(caption)}</b></p>" if caption else ""
    return (
        f'{title}<div class="tex2jax_ignore mathjax_ignore" style="{_SCROLLING}">'
        f'<table class="dataframe"><thead><tr>{head}</tr></thead>'
        f"<tbody>{body}</tbody></table></div>"
    )


def caption_markdown(label: str, description: str) -> str:
    """A figure's number and caption. Formulas are typeset, but nothing is read as an HTML tag."""
    parts = re.split(r"(\$[^$]+\$|`[^`]+`)", description.strip())
    parts[::2] = [part.replace("<", "&lt;") for part in parts[::2]]
    sentence = "".join(parts)
    stop = "." if sentence and not sentence.endswith((".", "?", "!")) else ""
    return f"**{label}.** {sentence}{stop}".strip()


def source_markdown(*definitions: Any) -> str:
    """The source of functions or classes, compiled or not, under the names of their files."""
    by_file: dict[Path, list[str]] = {}
    for definition in definitions:
        plain = getattr(definition, "py_func", definition)
        source = textwrap.dedent(inspect.getsource(plain)).strip()
        by_file.setdefault(Path(inspect.getfile(plain)).resolve(), []).append(source)
    blocks = []
    for file, sources in by_file.items():
        homes = [root.parent for root in packages().values() if file.is_relative_to(root)]
        name = file.relative_to(homes[0] if homes else file.parent)
        code = "\n\n\n".join(sources)
        blocks.append(f"From `{name.as_posix()}`:\n\n```python\n{code}\n```")
    return "\n\n".join(blocks)
