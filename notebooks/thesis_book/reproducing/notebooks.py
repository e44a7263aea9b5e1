"""The notebook files: where they are, what they take, and the form in which they are kept."""

import ast
import re
from pathlib import Path
from typing import Any

import nbformat

from thesis_book.pages.parameters import COMMITTED

METADATA = {
    "kernelspec": {"display_name": "Python 3 (ipykernel)", "language": "python", "name": "python3"},
    "language_info": {"name": "python"},
}
FOLDED_BY_TAG = {"hide-input": ["source_hidden"], "hide-cell": ["source_hidden", "outputs_hidden"]}


def all_notebooks() -> list[Path]:
    """Every notebook of the edition."""
    return sorted((COMMITTED / "notebooks").glob("*.ipynb"))


def read(path: Path) -> Any:
    """A notebook, parsed."""
    return nbformat.read(path, as_version=4)


def declared_parameters(path: Path) -> list[str]:
    """The names that the cell tagged "parameters" assigns."""
    cells = [cell for cell in read(path).cells if "parameters" in cell.metadata.get("tags", ())]
    nodes = [node for cell in cells for node in ast.walk(ast.parse(cell.source))]
    return [n.id for n in nodes if isinstance(n, ast.Name) and isinstance(n.ctx, ast.Store)]


def output_folder(path: Path) -> str | None:
    """The folder of figures that a notebook gives its `Chapter`."""
    found = re.search(r'Chapter\(\s*"(\w+)"', "".join(cell.source for cell in read(path).cells))
    return found[1] if found else None


def save_tidy(notebook: Any, path: Path) -> None:
    """Save without papermill's timings and paths, so that the same results give the same bytes."""
    notebook.metadata = nbformat.from_dict(METADATA)
    for cell in notebook.cells:
        tags = cell.metadata.get("tags", [])
        cell.metadata = nbformat.from_dict(cell_metadata(tags))
        if "injected-parameters" in tags:
            cell.id = "injected-parameters"
        if cell.cell_type == "code":
            cell.outputs = _join_streams(cell.outputs)
    path.write_text(nbformat.writes(notebook) + "\n", encoding="utf-8", newline="\n")


def cell_metadata(tags: list[str]) -> dict[str, Any]:
    """All that a saved cell keeps: its tags, and the folding that they ask of JupyterLab."""
    folded = {key: True for tag in tags for key in FOLDED_BY_TAG.get(tag, ())}
    return {name: value for name, value in {"jupyter": folded, "tags": tags}.items() if value}


def _join_streams(outputs: list[Any]) -> list[Any]:
    """A kernel cuts printed text into pieces by the clock."""
    joined: list[Any] = []
    for output in outputs:
        if output.output_type == "stream" and joined and joined[-1].get("name") == output.name:
            joined[-1].text += output.text
        else:
            joined.append(output)
    return joined
