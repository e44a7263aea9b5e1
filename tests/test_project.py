"""The environment, the layers and the manual stay true."""

import ast
import json
import re
import tomllib
from pathlib import Path

import pytest
import yaml
from packaging.requirements import Requirement
from packaging.specifiers import SpecifierSet

from thesis_book.reproducing import arithmetic
from thesis_core.search.options import flatten
from thesis_tools import METHODS

ROOT = Path(__file__).parent.parent
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
LAYERS = [
    "compiling",
    "checks",
    "problems",
    "evaluation",
    "search",
    "algorithms",
    "planning",
    "storage",
    "running",
    "reporting",
    "book",
]
MANUAL = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
LOCKED = [Requirement(line) for line in (ROOT / "requirements.lock").read_text().splitlines()]
MACHINES = [("linux", "x86_64"), ("darwin", "x86_64"), ("darwin", "arm64"), ("win32", "AMD64")]
PLATFORMS = [
    {
        "sys_platform": system,
        "platform_machine": machine,
        "python_version": python,
        "python_full_version": f"{python}.0",
    }
    for system, machine in MACHINES
    for python in ("3.11", "3.12", "3.13", "3.14", "3.15")
]


def pinned(name, platform):
    (pin,) = [p for p in LOCKED if p.name == name and (not p.marker or p.marker.evaluate(platform))]
    return str(pin.specifier).removeprefix("==")


def test_the_lock_file_pins_what_pyproject_asks_for():
    for text in sum(PROJECT["optional-dependencies"].values(), PROJECT["dependencies"]):
        wanted = Requirement(text)
        assert wanted.name in {pin.name for pin in LOCKED}, text
        for platform in PLATFORMS:
            if not wanted.marker or wanted.marker.evaluate(platform):
                assert pinned(wanted.name, platform) in wanted.specifier, (text, platform)


def test_the_committed_results_come_from_the_locked_libraries():
    # Otherwise `make test` would compare them exactly on no machine at all.
    probe = json.loads((ROOT / "figures" / arithmetic.FILE_NAME).read_text())
    python = {"python_version": probe["python"], "python_full_version": f"{probe['python']}.0"}
    for name in arithmetic.LIBRARIES:
        assert probe[name] == pinned(name, PLATFORMS[0] | python), "Run `make reproduce`."


def test_conda_gets_the_same_environment():
    python, _, pip = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    assert python.removeprefix("python=") in SpecifierSet(PROJECT["requires-python"])
    extras = ",".join(sorted(PROJECT["optional-dependencies"]))
    assert pip == {"pip": ["--requirement requirements.lock", f"--editable .[{extras}]"]}


def test_imports_run_one_way():
    for path in (ROOT / "thesis_core").rglob("*.py"):
        layer = Path(path.relative_to(ROOT / "thesis_core").parts[0]).stem
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if layer in LAYERS and isinstance(node, ast.ImportFrom):
                package, _, rest = node.module.partition(".")
                if package == "thesis_core" and rest:
                    assert LAYERS.index(rest.split(".")[0]) <= LAYERS.index(layer), (path, rest)


@pytest.mark.parametrize("method", METHODS)
def test_every_option_is_documented(method):
    text = "".join(path.read_text(encoding="utf-8") for path in MANUAL)
    names = [method, *flatten(METHODS[method].defaults)]
    assert [name for name in names if f"`{name}`" not in text] == []


@pytest.mark.parametrize("page", MANUAL, ids=lambda path: path.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


@pytest.mark.slow
@pytest.mark.parametrize(
    "page", ["README.md", "docs/your_problem.md", "docs/experiments.md", "docs/from_scipy.md"]
)
def test_the_examples_run_and_print_what_they_say(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    examples = re.findall(r"```python\n(.*?)```", (ROOT / page).read_text(encoding="utf-8"), re.S)
    assert examples
    names = {}
    for example in examples:
        exec(example, names)
        printed = capsys.readouterr().out.splitlines()
        for promised in re.findall(r"^print\(.*\)  # (.*)", example, re.M):
            assert promised in printed
