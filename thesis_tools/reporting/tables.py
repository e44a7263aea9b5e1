"""Writing a table as CSV and as LaTeX, with all text kept as text."""

import os
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

_SYMBOLS = {"ρ": "rho", "ε": "varepsilon", "δ": "delta", "γ": "gamma", "β": "beta", "μ": "mu"}
_SYMBOLS |= {"λ": "lambda", "α": "alpha", "≤": "le", "≥": "ge", "π": "pi", "×": "times"}
_LATEX = str.maketrans(
    {character: "\\" + character for character in "&%$#_{}"}
    | {character: f"${character}$" for character in "<>|"}
    | {character: f"{{{character}}}" for character in "[*"}  # else read as options of \\
    | {character: f"$\\{name}$" for character, name in _SYMBOLS.items()}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {"−": "$-$", "\n": " ", "\r": " "}
)


def write_table(table: pd.DataFrame, path: str | os.PathLike[str], caption: str = "") -> None:
    """Write `path` with .csv added, in full precision, and with .tex added, for reading."""
    write_csv(table, f"{path}.csv")
    write_latex(table, f"{path}.tex", caption)


def write_csv(table: pd.DataFrame, path: str | os.PathLike[str]) -> None:
    """Write the table. Text that a spreadsheet would run as a formula gets an apostrophe."""
    table = _flat(table).map(_inert).rename(columns=_inert)
    table.to_csv(path, index=False, lineterminator="\n")


def write_latex(table: pd.DataFrame, path: str | os.PathLike[str], caption: str = "") -> None:
    """Write the table for LaTeX's booktabs and longtable packages."""
    text = as_text(table)

    def row(cells: Any) -> str:
        return " & ".join(str(cell).translate(_LATEX) for cell in cells) + r" \\"

    alignment = "".join(_alignment(column) for _, column in text.items())
    star = "*" * caption.startswith("Table ")  # it brings its own number
    head = [r"\toprule", row(text.columns), r"\midrule"]
    lines = [
        rf"\begin{{longtable}}{{{alignment}}}",
        *([rf"\caption{star}{{{caption.translate(_LATEX)}}} \\"] if caption else []),
        *head,
        r"\endfirsthead",
        *head,
        r"\endhead",
        *map(row, text.itertuples(index=False)),
        r"\bottomrule",
        r"\end{longtable}",
    ]
    Path(path).write_text("\n".join(lines) + "\n", encoding="utf-8", newline="\n")


def as_text(table: pd.DataFrame, digits: int = 6) -> pd.DataFrame:
    """The table as a reader sees it: numbers to so many significant digits, and gaps empty."""

    def show(value: Any) -> str:
        if pd.isna(value):
            return ""
        if isinstance(value, bool | np.bool_):
            return "yes" if value else "no"
        if isinstance(value, float):
            return f"{value:.0f}" if 10**digits <= abs(value) < 1e12 else f"{value:.{digits}g}"
        return str(value)

    return _flat(table).astype(object).map(show)


def _flat(table: pd.DataFrame) -> pd.DataFrame:
    """A named index as ordinary columns, and one line of headings."""
    table = table.reset_index(drop=all(name is None for name in table.index.names))
    if isinstance(table.columns, pd.MultiIndex):
        table.columns = [" ".join(map(str, levels)).strip() for levels in table.columns]
    return table.rename_axis(columns=None)


def _alignment(column: pd.Series) -> str:
    if column.str.len().max() > 40:
        return r"p{0.3\linewidth}"
    return "r" if column.str.fullmatch(r"[-+\d.,eE %]*").all() else "l"


def _inert(value: Any) -> Any:
    is_formula = isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{value}" if is_formula else value
