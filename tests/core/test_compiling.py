"""Compiled code is never stale, damaged or mixed up, and obeys our flags alone."""

import os
import shutil
import subprocess
import sys

import numba
import numpy as np
import pytest

from thesis_core import get_problem
from thesis_core.compiling import PACKAGE, cache, compile_function, kernel, part
from thesis_core.evaluation import evaluator
from thesis_tools import minimize


@pytest.fixture
def folder(monkeypatch, tmp_path):
    monkeypatch.setattr(cache, "folder", lambda: tmp_path)
    return tmp_path


def double(x):
    return 2 * x


def as_in_a_new_process():
    return compile_function(double, source=evaluator.__file__)


def hits(function):
    return sum(function.stats.cache_hits.values())


def test_two_signatures_saved_at_the_same_moment_both_survive(folder, monkeypatch):
    first, second, save = as_in_a_new_process(), as_in_a_new_process(), cache.save

    def overtaken(key, content):
        monkeypatch.setattr(cache, "save", save)
        second(1.5)
        save(key, content)

    monkeypatch.setattr(cache, "save", overtaken)
    first(1)
    later = as_in_a_new_process()
    assert [later.compile(f"({kind},)")(4) for kind in ("int64", "float64")] == [8, 8.0]
    assert (type(later(4)), type(later(4.0)), hits(later)) == (int, float, 2)


@pytest.mark.parametrize(
    "damage",
    [
        lambda content, other: b"",
        lambda content, other: content[: len(content) // 2],
        lambda content, other: content[:900] + bytes([content[900] ^ 1]) + content[901:],
        lambda content, other: other,
    ],
    ids=["empty", "cut short", "one bit", "another entry"],
)
def test_a_damaged_entry_heals_itself(damage, folder):
    as_in_a_new_process()(1)
    (entry,) = folder.iterdir()
    as_in_a_new_process()(1.5)
    (other,) = set(folder.iterdir()) - {entry}
    entry.write_bytes(damage(entry.read_bytes(), other.read_bytes()))
    healer, later = as_in_a_new_process(), as_in_a_new_process()
    assert (healer(4), hits(healer), later(4), hits(later)) == (8, 0, 8, 1)


def test_a_cache_that_cannot_be_written_is_no_error(monkeypatch, tmp_path):
    (tmp_path / "file").touch()
    monkeypatch.setattr(cache, "folder", lambda: tmp_path / "file" / "folder")
    assert as_in_a_new_process()(4) == 8


def test_an_entry_adds_little_to_the_length_of_a_path(folder):
    as_in_a_new_process()(1)
    (entry,) = folder.rglob("*")
    # Python's own __pycache__ has longer paths, so ours fit wherever the package can be installed.
    longest_source = max(len(str(path.relative_to(PACKAGE))) for path in PACKAGE.rglob("*.py"))
    assert len(f"__pycache__/thesis_core/{entry.name}") <= len("__pycache__/") + longest_source


def test_a_callers_flags_do_not_reach_our_code():
    ours = kernel(lambda x, y: (x + 1e30 - 1e30, 1 / y))
    assert numba.njit(fastmath=True)(lambda x: ours(x, 0.0))(1.0) == (0.0, np.inf)


def test_a_users_part_may_still_need_a_constant():
    pick = part(lambda values, k: values[k])
    assert kernel(lambda: pick((1, 2.5), 1))() == 2.5


def test_our_part_is_compiled_once_for_all_constants_and_python_can_still_call_it(folder):
    add = compile_function(lambda x, k: x + k, source=evaluator.__file__)
    assert kernel(lambda x: add(x, 1) + add(x, 2) + add(x, x))(10) == 43
    assert (len(add._callee.overloads), len(add.overloads), add(1, 2)) == (1, 0, 3)


@pytest.mark.slow
def test_a_print_added_to_a_part_works_from_a_cold_and_a_warm_cache(tmp_path):
    (tmp_path / "debugged.py").write_text("""
import numba
from thesis_core.compiling import cache, compile_function

def ours(function):
    return compile_function(function, source=cache.__file__)

@ours
def inner(x):
    print("x is", x)

@ours
def middle(x):
    inner(x)

@ours
def outer(x):
    if x > 2:
        outer(x / 2)
    else:
        middle(x)

outer(3.0)
numba.njit(lambda x: middle(x))(2.5)
""")
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    for _ in ("cold", "warm"):
        command = [sys.executable, tmp_path / "debugged.py"]
        output = subprocess.check_output(command, env=environment, text=True, timeout=300)
        assert output.splitlines() == ["x is 1.5", "x is 2.5"]


@pytest.mark.slow
def test_numba_disable_jit_leaves_only_the_users_function_to_python(tmp_path):
    script = """
import numba, thesis_core, thesis_tools
seen = []

@numba.njit
def square(x):
    seen.append(x)  # which Numba could not compile
    return x[0] ** 2

print(thesis_tools.minimize(square, [(-1, 1)], method="edpr", max_evaluations=200).nfev, len(seen))
print(thesis_tools.minimize(thesis_core.get_problem("g06"), method="edpr", seed=1).fun)
"""
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1", "NUMBA_CACHE_DIR": str(tmp_path)}
    output = subprocess.check_output([sys.executable, "-c", script], env=environment, text=True)
    expected = minimize(get_problem("g06"), method="edpr", seed=1).fun
    assert output.split() == ["200", "200", str(expected)]


@pytest.mark.slow
def test_an_edited_rule_is_never_served_from_the_cache(tmp_path):
    package = tmp_path / "thesis_core"
    shutil.copytree(PACKAGE, package, ignore=shutil.ignore_patterns("__pycache__"))
    script = """
import numpy as np
from thesis_core.search.population import Population, best_index
print(best_index(Population(np.zeros((2, 1)), np.array([1.0, 2.0]), np.zeros(2))))
print(len(best_index.stats.cache_hits))
"""

    def best_and_cache_hits():
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        command = [sys.executable, "-c", script]
        return subprocess.check_output(command, cwd=tmp_path, env=environment, text=True).split()

    assert [best_and_cache_hits() for _ in range(2)] == [["0", "0"], ["0", "1"]]
    rules = package / "search" / "rules.py"
    rules.write_text(rules.read_text().replace("(f < rival_f)", "(f > rival_f)"))
    assert best_and_cache_hits() == ["1", "0"]


def test_an_edit_in_any_package_changes_the_digest_of_what_imports_it(tmp_path, monkeypatch):
    roots = {name: tmp_path / name for name in cache.packages()}
    assert list(roots) == ["thesis_core", "thesis_tools", "thesis_book"]
    monkeypatch.setattr(cache, "packages", lambda: roots)
    files, imports = [], ""
    for name, root in roots.items():
        root.mkdir()
        files.append(root / "rule.py")
        files[-1].write_text(imports)
        imports = f"from {name}.rule import rule\n"
    digests = [cache.source_digest(str(files[-1]))]
    for seconds, file in enumerate(files):
        file.write_text(file.read_text() + "rule = 1\n")
        os.utime(file, (seconds, seconds))
        digests.append(cache.source_digest(str(files[-1])))
    assert len(set(digests) - {None}) == 4
