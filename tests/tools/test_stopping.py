"""`max_seconds`, `progress`, and what is left after Ctrl-C or an exception."""

import itertools
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import numpy as np
import pytest

from thesis_core.evaluation import host as core_host
from thesis_tools import METHODS, last_result, minimize
from thesis_tools.evaluation import host

BOX = [(-2, 2)] * 2


class Slow:
    """Takes `seconds(call)` on a clock of its own, and may fail at a given call."""

    def __init__(self, monkeypatch=None, seconds=lambda call: 1, error=None, at=None):
        self.values, self.now, self.seconds, self.error, self.at = [], 0, seconds, error, at
        if monkeypatch:
            monkeypatch.setattr(host, "time", SimpleNamespace(monotonic=lambda: self.now))

    def __call__(self, x):
        if len(self.values) == self.at:
            raise self.error
        self.now += self.seconds(len(self.values))
        self.values.append(np.sum(abs(x - 0.3) ** 1.5))
        return self.values[-1]


@pytest.mark.parametrize("method", METHODS)
def test_every_method_stops_on_time(method, monkeypatch):
    function = Slow(monkeypatch)
    result = minimize(function, BOX, method=method, seed=1, max_seconds=9.5)
    assert (result.status, result.nfev, result.fun) == ("time", 11, min(function.values))
    assert "max_seconds" in result.message


def test_a_function_that_turns_slow_is_stopped_at_once(monkeypatch):
    function = Slow(monkeypatch, lambda call: 100 * (call >= 300))
    assert minimize(function, BOX, method="edpr", seed=1, max_seconds=50).nfev == 301


def test_differences_of_a_slow_constraint_stop_on_time(monkeypatch):
    constraint = Slow(monkeypatch)
    call = {"jac": np.ones_like, "constraints": {"type": "ineq", "fun": constraint}, "seed": 1}
    result = minimize(np.sum, [(-2, 2)] * 50, max_seconds=9.5, **call)
    assert result.status == "time" and len(constraint.values) <= 12


def test_compiled_code_stops_on_time_and_a_replay_takes_none(monkeypatch, tmp_path):
    for module in (host, core_host):  # one keeps the limit, and the other paces the visits
        monkeypatch.setattr(module, "time", SimpleNamespace(monotonic=itertools.count().__next__))
    call = {"method": "edpr", "seed": 1, "max_seconds": 5}
    assert minimize("g02", **call).status == "time"
    counts = [minimize("g02", log=tmp_path / "log.csv", **call).nfev for _ in range(3)]
    assert counts == [6, 11, 16]


@pytest.mark.slow
def test_nothing_is_compiled_or_imported_on_the_clock():
    program = """
import sys
import numpy as np
from thesis_tools import minimize
from thesis_core.compiling.dispatchers import Compiled

events, compile = [], Compiled.compile
Compiled.compile = lambda self, sig: events.append(self.__name__) or compile(self, sig)

def ripples(x):
    assert "scipy.optimize" in sys.modules
    events.append("call")
    return np.sum(x * x - 10 * np.cos(6 * x))

minimize(ripples, [(-5, 5)] * 4, seed=1, max_seconds=1e6, max_evaluations=10_000)
assert "_towards_elite" in events and set(events[events.index("call"):]) == {"call"}
"""
    subprocess.run([sys.executable, "-c", program], check=True)


def test_time_to_spare_changes_nothing():
    plain, timed = (minimize(Slow(), BOX, seed=1, max_seconds=limit) for limit in (None, 1e6))
    assert (timed.status, timed.nfev, timed.fun) == ("converged", plain.nfev, plain.fun)


@pytest.mark.parametrize("bad", [{"max_seconds": -1}, {"max_seconds": "1h"}, {"progress": print}])
def test_bad_values_are_named(bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        minimize(Slow(), BOX, **bad)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("kind, status", [(KeyboardInterrupt, "interrupted"), (OSError, "error")])
def test_the_best_point_outlives_an_exception_that_is_unchanged(method, kind, status):
    error = kind("mine")
    function = Slow(error=error, at=15)
    with pytest.raises(kind) as caught:
        minimize(function, BOX, method=method, seed=1)
    assert caught.value is error and not vars(error) and error.__context__ is None
    result = last_result()
    assert (result.status, result.nfev, result.fun) == (status, 15, min(function.values))
    assert Slow()(result.x) == result.fun


def test_stop_iteration_from_a_batch_is_unchanged():
    with pytest.raises(StopIteration):
        minimize(lambda x: next(iter(())), BOX, vectorized=True)


def test_the_last_result_is_never_that_of_another_run():
    assert minimize(Slow(), BOX, max_evaluations=5) is last_result()
    with ThreadPoolExecutor(1) as pool:
        assert pool.submit(last_result).result() is None
    with pytest.raises(ZeroDivisionError):
        minimize(lambda x: minimize(Slow(), BOX, max_evaluations=5).nfev / 0, BOX)
    assert last_result() is None


@pytest.mark.parametrize("method", ["auto", "edpr"])
def test_progress_reaches_a_file_and_leaves_the_result_alone(method, capsys, monkeypatch):
    monkeypatch.delenv("THESIS_PROGRESS", raising=False)
    quiet = minimize("g06", method=method, seed=1, max_evaluations=1200)
    assert capsys.readouterr().err == ""
    shown = minimize("g06", method=method, seed=1, max_evaluations=1200, progress=True)
    lines = capsys.readouterr().err.splitlines()
    assert lines[0].startswith("call 1: ")
    assert lines[-1].startswith(f"call 1,200: best f = {quiet.fun:.8g}")
    assert np.array_equal(shown.history, quiet.history)
