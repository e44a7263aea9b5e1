"""Which section of a notebook holds a figure, table or algorithm, and how to link to it."""

import re
from pathlib import Path

import nbformat

HEADING = re.compile(r"^#{1,4} (.+)$", re.MULTILINE)


def sections(path: Path) -> list[tuple[str, str]]:
    """Each heading of a notebook, with the prose and code under it."""
    found: list[tuple[str, str]] = []
    for cell in nbformat.read(path, as_version=4).cells:
        is_prose = cell.cell_type == "markdown"
        rest, *parts = HEADING.split(cell.source) if is_prose else [cell.source]
        if found:
            found[-1] = (found[-1][0], f"{found[-1][1]}\n{rest}")
        found += zip(parts[::2], parts[1::2], strict=True)
    return found


def section_with(path: Path, item: str, file_stem: str = "") -> str:
    """The heading above an item such as "Table 6.2", which the notebook saves as `file_stem`."""
    kind, number = item.split()
    mention = re.compile(rf"{kind}s? (\S+ and )?{re.escape(number)}\b")
    _, *body = sections(path)  # the opening mentions much that it does not hold
    candidates = [
        *(heading for heading, _ in body if mention.search(heading)),
        *(heading for heading, text in body if file_stem and f'"{file_stem}"' in text),
        *(heading for heading, text in body if mention.search(text)),
    ]
    if not candidates:
        raise ValueError(f"No section of {path.name} mentions {item}.")
    return candidates[0]


def anchor(heading: str) -> str:
    """What follows the # in a link to a heading, as JupyterLab spells it."""
    return heading.replace("`", "").replace(" ", "-")
