"""A notebook's folder of results, and the record in it of what the last run wrote."""

import hashlib
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from thesis_book.pages.parameters import COMMITTED

RECORD = "run.json"


class ResultsFolder:
    """Holds the files of one run: opening it removes those of the run before.

    run.json lists each file with a checksum, so a file that someone added or edited is left alone.
    """

    def __init__(self, path: Path, description: Mapping[str, Any]) -> None:
        self.path = path
        self._description = description
        self._checksums: dict[str, str] = {}
        path.mkdir(parents=True, exist_ok=True)
        for file in _written_earlier(path):
            file.unlink()
        self._save_record()

    def add(self, *names: str) -> None:
        """Record files that this run has just written."""
        self._checksums |= {name: _checksum(self.path / name) for name in names}
        self._save_record()

    def _save_record(self) -> None:
        record = {**self._description, "files": dict(sorted(self._checksums.items()))}
        (self.path / RECORD).write_text(json.dumps(record, indent=1) + "\n", newline="\n")


def _written_earlier(folder: Path) -> list[Path]:
    record = _read_record(folder)
    if not record:
        return []
    files = [file for file in folder.iterdir() if file.is_file() and not file.is_symlink()]
    if "files" in record:
        listed = record["files"]
        return [f for f in files if f.name in listed and listed[f.name] == _checksum(f)]
    # A record without a list: go by the names that this notebook gives its committed results.
    names = _read_record(COMMITTED / "figures" / folder.name).get("files", {})
    return [file for file in files if file.name in names]


def _read_record(folder: Path) -> dict[str, Any]:
    """The folder's run.json, or nothing if it is missing, damaged or another program's."""
    try:
        record = json.loads((folder / RECORD).read_bytes())
    except (OSError, ValueError):
        return {}
    is_ours = isinstance(record, dict) and "thesis_core" in record
    return record if is_ours and isinstance(record.get("files", {}), dict) else {}


def _checksum(file: Path) -> str:
    """The same whichever line endings a checkout gave the file."""
    return hashlib.sha256(file.read_bytes().replace(b"\r\n", b"\n")).hexdigest()[:12]
