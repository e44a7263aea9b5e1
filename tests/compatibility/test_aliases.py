"""What has moved answers to its released path, however a program reaches it."""

import pickle
import re
import subprocess
import sys
from pathlib import Path
from pkgutil import resolve_name
from types import ModuleType

import pytest

import thesis_core
from thesis_core import run_experiment
from thesis_core.aliases import MOVED


@pytest.mark.parametrize("old", MOVED)
def test_an_old_path_gives_the_thing_itself(old):
    moved = resolve_name(f"thesis_core.{MOVED[old]}")
    home, _, name = old.rpartition(".")
    ways = [
        f"from thesis_core.{home} import {name} as found",
        f"import thesis_core; found = thesis_core.{old}",
    ]
    if isinstance(moved, ModuleType):
        ways.append(f"import thesis_core.{old} as found")
    for way in ways:
        names = {}
        exec(way, names)
        assert names["found"] is moved


@pytest.mark.slow
def test_a_table_pickled_under_old_paths_opens_in_a_fresh_process():
    runs = run_experiment("g06", "edpr", runs=1, max_evaluations=99)
    pickled = pickle.dumps(runs, protocol=0)  # which spells out each path, with no length
    for old, new in MOVED.items():
        pickled = pickled.replace(f"thesis_core.{new}\n".encode(), f"thesis_core.{old}\n".encode())
    assert b"thesis_core.running.trace\n" in pickled
    load = "import pickle, sys; print(pickle.load(sys.stdin.buffer).trace[0].f.tolist())"
    printed = subprocess.check_output([sys.executable, "-c", load], input=pickled)
    assert printed.decode().strip() == str(runs.trace[0].f.tolist())


def test_the_package_itself_uses_no_old_path():
    """The cache of compiled code follows imports to files, and would miss an edit behind one."""
    spellings = "|".join(old.replace(".", r"(\.| import )") for old in MOVED)
    old_path = re.compile(rf"thesis_core\.({spellings})\b")
    sources = Path(thesis_core.__file__).parent.rglob("*.py")
    assert [path for path in sources if old_path.search(path.read_text(encoding="utf-8"))] == []
