import multiprocessing
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import LinearConstraint, NonlinearConstraint

import thesis_core
from thesis_core import Problem
from thesis_tools import METHODS, minimize

BOX = [(-2, 2)] * 2


@pytest.fixture
def log(tmp_path):
    return tmp_path / "calls.csv"


class Simulation:
    """Counts its calls, is undefined in places, and can crash."""

    def __init__(self, crash_at=None):
        self.points, self.crash_at = [], crash_at

    def __call__(self, x, *args):
        if len(self.points) == self.crash_at:
            raise OSError("licence server down")
        self.points.append(x)
        return np.nan if x[1] > 1.7 else -np.inf if x[1] < -1.9 else np.sum(abs(x - 0.3) ** 1.5)


def solve(function=None, **changes):
    settings = {"bounds": BOX, "method": "edpr", "seed": 1, "max_evaluations": 40}
    return minimize(function or Simulation(), **settings | changes)


def same(a, b):
    fields = ("x", "fun", "violation", "nfev", "nit", "history", "population", "message")
    return all(np.array_equal(a[name], b[name]) for name in fields)


@pytest.mark.parametrize("method", METHODS)
def test_every_method_resumes_after_a_crash_and_with_a_larger_budget(log, method):
    limit = NonlinearConstraint(lambda x: x[0] + x[1], -np.inf, 0.5)
    constraints = limit if METHODS[method].handles_constraints else ()
    settings = {"method": method, "constraints": constraints, "max_evaluations": 700}
    whole, parts = Simulation(), Simulation(crash_at=25)
    expected = solve(whole, **settings)
    with pytest.raises(OSError, match="licence"):
        solve(parts, log=log, **settings)
    parts.crash_at = None
    solve(parts, log=log, **settings | {"max_evaluations": 333})
    assert same(solve(parts, log=log, **settings), expected)
    assert np.array_equal(parts.points, whole.points)


def test_pandas_reads_each_call_exactly_as_soon_as_it_returned(log):
    calls = []

    def function(x):
        assert not calls or len(log.read_text().splitlines()) == len(calls) + 1
        calls.append([*x, x[0] / 3, np.nan, -np.inf, np.inf])
        return x[0] / 3, [np.nan, -np.inf], [np.inf]

    for _ in range(2):
        minimize(Problem(function, BOX), method="edpr", max_evaluations=9, log=log)
    table = pd.read_csv(log)
    assert table.call.tolist() == list(range(1, 10))
    assert np.array_equal(table[["x0", "x1", "f", "g0", "g1", "h0"]], calls, equal_nan=True)


def test_a_free_seed_comes_from_the_log_and_a_smaller_budget_leaves_it_whole(log):
    first, before = solve(seed=None, log=log), log.read_bytes()
    again = solve(Simulation(crash_at=0), seed=None, max_evaluations=10, log=log)
    assert same(again, solve(seed=first.seed, max_evaluations=10))
    assert log.read_bytes() == before


def test_a_log_cut_anywhere_repeats_only_the_torn_call(log):
    expected, whole = solve(max_evaluations=3, log=log), log.read_bytes()
    for size in range(len(whole)):
        log.write_bytes(whole[:size])
        function = Simulation()
        assert same(solve(function, max_evaluations=3, log=log), expected)
        assert len(function.points) == min(whole[size + 1 :].count(b"\n"), 3)
        assert log.read_bytes() in (whole, whole[:-1])


BASE = {"args": (np.arange(500), {"k": 1}), "constraints": LinearConstraint([1, 1], ub=1)}


@pytest.mark.parametrize(
    "changes, cause",
    [
        ({"seed": 0}, "seed was 1 and is now 0"),
        ({"method": "hedspr"}, "method"),
        ({"options": {"crossover_rate": 0.5}}, "crossover_rate"),
        ({"bounds": [(-2, 2), (-2, 3)]}, "bounds"),
        ({"integrality": [True, False]}, "integrality"),
        ({"tolerance": 0.1}, "tolerance"),
        ({"x0": [0, 0]}, "x0"),
        ({"args": (np.arange(1, 501), {"k": 1})}, "args"),
        ({"args": (np.arange(500), {"k": 2})}, "args"),
        ({"constraints": LinearConstraint([1, 1], ub=2)}, "constraints"),
        ({"constraints": LinearConstraint([1, 2], ub=1)}, "constraints"),
        ({"constraints": ()}, "constraints"),
    ],
)
def test_other_settings_are_refused_and_the_log_is_left_alone(log, changes, cause):
    solve(log=log, **BASE)
    torn = log.read_bytes()[:-20]
    log.write_bytes(torn)
    with pytest.raises(ValueError, match=f"other settings: {cause}|option {cause}"):
        solve(log=log, **BASE | changes)
    assert log.read_bytes() == torn


def test_a_given_name_must_match_but_a_functions_name_and_the_limits_need_not(log):
    def fixed(x, handle):
        return x[0], (), ()

    def go(function, name=None, **more):
        problem = Problem(function, BOX, name=name, args=(object(),))
        return minimize(problem, method="edpr", log=log, **more)

    go(lambda x, handle: fixed(x, handle), max_evaluations=5)
    assert go(fixed, options={"max_generations": 1}, target=-9).nfev == 60
    with pytest.raises(ValueError, match='problem was null and is now "beam"'):
        go(fixed, "beam")


@pytest.mark.parametrize("content", [b"x,y\n1,2\n", b"notes", b"\x89PNG\r\n\x00\xff", b"1\n" * 99])
def test_a_file_that_is_not_a_log_is_left_alone(log, content):
    log.write_bytes(content)
    with pytest.raises(ValueError, match="some other file"):
        solve(log=log)
    assert log.read_bytes() == content


def test_a_log_saved_by_an_editor_resumes_but_a_rounded_or_gapped_one_is_refused(log):
    solve(log=log)
    table = pd.read_csv(log)
    table.to_csv(log, index=False, sep=";", decimal=",", encoding="utf-16", lineterminator="\r\n")
    function = Simulation()
    for _ in range(2):
        assert same(solve(function, max_evaluations=50, log=log), solve(max_evaluations=50))
    assert len(function.points) == 10
    for edited, cause in [(table.round({"f": 9}), "rounded"), (table.drop(4), "call 5 belongs")]:
        edited.to_csv(log, index=False)
        with pytest.raises(ValueError, match=cause):
            solve(log=log)


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="forks")
def test_a_forked_child_does_not_keep_the_log_locked(log):
    fork = multiprocessing.get_context("fork")
    started = fork.Event()
    child = fork.Process(target=lambda: started.set() or time.sleep(600))

    def function(x):
        if not started.is_set():
            child.start()
            assert started.wait(60)
        return x[0]

    try:
        solve(function, log=log)
        assert solve(function, max_evaluations=50, log=log).nfev == 50
    finally:
        child.kill()


SLOW_RUN = """
import sys, time
from thesis_tools import minimize

calls = 0

def function(x):
    global calls
    calls += 1
    if calls == 31:
        print("in flight", flush=True)
        time.sleep(600)
    return float(x @ x)

minimize(function, [(-2, 2)] * 2, method="edpr", seed=1, log=sys.argv[1])
"""


@pytest.mark.slow
@pytest.mark.skipif(os.name != "posix", reason="sends signals")
@pytest.mark.parametrize("name", ["SIGKILL", "SIGINT"])
def test_a_live_run_holds_its_log_and_a_killed_one_loses_nothing(log, name):
    calls = []

    def function(x):
        calls.append(x)
        return float(x @ x)

    with subprocess.Popen(
        [sys.executable, "-c", SLOW_RUN, log],
        cwd=Path(thesis_core.__file__).parents[1],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as child:
        try:
            assert child.stdout.readline() == b"in flight\n"
            with pytest.raises(ValueError, match="in use by another run"):
                solve(function, log=log)
            time.sleep(0.1)
            child.send_signal(getattr(signal, name))
            assert child.wait(60) == -getattr(signal, name)
        finally:
            child.kill()
    resumed = solve(function, log=log)
    assert len(calls) == 10 and same(resumed, solve(function))
