"""Work that is cut short from outside."""

import os
import signal
import subprocess
import sys
import time
from concurrent.futures import CancelledError, Executor, Future, ThreadPoolExecutor
from pathlib import Path

import pytest
from processes import local_cluster

from thesis_core import Problem
from thesis_tools import minimize, read_runs, run_experiment

BOX = [(-2, 2)] * 2


def test_a_batch_whose_executor_shuts_down_says_so():
    class Closing(Executor):
        def submit(self, *args):
            cancelled = Future()
            cancelled.cancel()
            return cancelled

    with pytest.raises(CancelledError, match="shut down"):
        minimize(lambda x: x @ x, BOX, workers=Closing())


@pytest.mark.slow
def test_a_lost_dask_scheduler_is_named_and_finished_runs_are_kept(tmp_path):
    distributed = pytest.importorskip("distributed")
    store, stall, stalled = tmp_path / "runs.csv", tmp_path / "stall", tmp_path / "stalled"

    def bowl(x):
        while stall.exists():
            stalled.touch()
            time.sleep(0.01)
        return x @ x, (), ()

    def study(runs, **keywords):
        problem = Problem(bowl, BOX, name="bowl")
        return run_experiment(problem, "edpr", runs, max_evaluations=99, **keywords)

    with (
        local_cluster(tmp_path, workers=1, processes=False, protocol="tcp") as cluster,
        distributed.Client(cluster) as client,
        ThreadPoolExecutor(1) as caller,
    ):
        study(2, executor=client, store=store)
        stall.touch()
        try:
            waiting = caller.submit(study, 3, executor=client, store=store)
            while not (stalled.exists() or waiting.done()):
                time.sleep(0.01)
            cluster.sync(client.scheduler_comm.comm.close)
            with pytest.raises(CancelledError, match="scheduler was lost"):
                waiting.result(60)
        finally:
            stall.unlink()
    assert len(read_runs(store)) == 2
    assert study(3, store=store).equals(study(3))


@pytest.mark.slow
@pytest.mark.skipif(os.name != "posix", reason="ignores a signal, as a shell's & does")
def test_ctrl_c_can_be_tested_in_a_background_job():
    subprocess.run(
        [sys.executable, "-m", "pytest", "-q", "test_experiment.py", "-k", "ctrl_c"],
        cwd=Path(__file__).parent,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_IGN),
        check=True,
        timeout=300,
    )
