"""What has moved answers to its released path, however a program reaches it."""

import re
import subprocess
import sys
from importlib import import_module

import pytest

import thesis_core
import thesis_tools
from thesis_book.pages.parameters import CHECKOUT
from thesis_book.reproducing.notebooks import all_notebooks
from thesis_core.aliases import GONE, MOVED
from thesis_core.compiling.cache import all_sources

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize("old", MOVED)
def test_an_old_path_gives_the_module_itself(old):
    moved = import_module(MOVED[old])
    home, _, name = old.rpartition(".")
    for way in (
        f"import thesis_core; found = thesis_core.{old}",
        f"from thesis_core.{home} import {name} as found",
        f"import thesis_core.{old} as found",
    ):
        names = {}
        exec(way, names)
        assert names["found"] is moved
    assert moved.__spec__.name == MOVED[old]


def test_the_top_level_names_are_those_of_the_tools():
    names = {}
    exec("from thesis_core import *", names)
    for name in ("METHODS", "last_result", "minimize", "read_runs", "scipy_method"):
        assert names[name] is getattr(thesis_core, name) is getattr(thesis_tools, name)
    assert not hasattr(thesis_core, "minimise")
    with pytest.raises(ImportError):
        import_module("thesis_core.running.nothing")


@pytest.mark.slow
def test_nothing_is_loaded_until_it_is_asked_for():
    script = """
import sys, thesis_core
loaded = lambda: [name in sys.modules for name in ("thesis_tools", "thesis_book", "pandas")]
print(loaded())
thesis_core.running.trace.Trace
print(loaded())
"""
    printed = subprocess.check_output([sys.executable, "-W", "error", "-c", script], text=True)
    assert printed.splitlines() == ["[False, False, False]", "[True, False, False]"]


@pytest.mark.slow
def test_a_type_checker_sees_the_forwarded_names(tmp_path):
    program = tmp_path / "program.py"
    program.write_text("from thesis_core import minimize\nminimize('g06', budget=9)\n")
    command = [sys.executable, "-m", "mypy", str(program)]
    report = subprocess.run(command, cwd=CHECKOUT, capture_output=True, text=True).stdout
    assert 'Unexpected keyword argument "budget" for "minimize"' in report
    assert "Found 1 error" in report


def test_the_project_itself_uses_no_old_path():
    """Docs teach the real homes, and the cache of compiled code follows only real files."""
    olds = [*MOVED, *GONE, *thesis_core.aliases.__all__]
    spellings = "|".join(old.replace(".", r"(\.| import )") for old in olds)
    old_path = re.compile(rf"thesis_core(\.| import (\w+, )*)({spellings})\b")
    pages = [CHECKOUT / "README.md", *CHECKOUT.glob("docs/*.md"), *all_notebooks()]
    files = [*all_sources(), *pages]  # not the benchmarks, which also run on released checkouts
    found = {path.name: old_path.search(path.read_text(encoding="utf-8")) for path in files}
    assert {name: match[0] for name, match in found.items() if match} == {}
