"""`reproduce` with nothing compiled: wall time, processor time and peak memory.

python -m benchmarks.reproduce [--rounds N] [CHECKOUT ...] [--notebooks 06 B]

This clone runs in turns with each other checkout named, such as a `git worktree` of a release.
"""

import argparse
import os
import resource
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import pandas as pd
import psutil

from benchmarks.timing import report

ROOT = Path(__file__).resolve().parent.parent
SECONDS_BETWEEN_SAMPLES = 0.5


def measure(checkout: Path, notebooks: list[str]) -> dict[str, float]:
    """One run, with an empty cache of compiled code and its results in a temporary folder."""
    with tempfile.TemporaryDirectory() as scratch:
        command = [sys.executable, "-m", "thesis_core", "reproduce", *notebooks, "--out", scratch]
        packages = f"{checkout}{os.pathsep}{checkout / 'notebooks'}"
        environment = os.environ | {"NUMBA_CACHE_DIR": scratch, "PYTHONPATH": packages}
        started, cpu_before, peak = time.perf_counter(), childrens_cpu_seconds(), 0
        process = subprocess.Popen(command, cwd=checkout, env=environment)
        while process.poll() is None:
            peak = max(peak, memory_of_family(process.pid))
            time.sleep(SECONDS_BETWEEN_SAMPLES)
        if process.returncode:
            raise SystemExit(f"reproduce failed in {checkout}.")
        return {
            "wall (s)": time.perf_counter() - started,
            "CPU (s)": childrens_cpu_seconds() - cpu_before,
            "peak memory (MB)": peak / 1e6,
        }


def childrens_cpu_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def memory_of_family(pid: int) -> int:
    """Bytes in a process and its descendants. On Linux, a page that they share counts once."""
    total = 0
    with suppress(psutil.Error):
        parent = psutil.Process(pid)
        for process in (parent, *parent.children(recursive=True)):
            with suppress(psutil.Error):
                memory = process.memory_full_info()
                total += getattr(memory, "pss", memory.rss)
    return total


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("checkouts", nargs="*", type=Path)
    parser.add_argument("--rounds", type=int, default=1)
    parser.add_argument("--notebooks", nargs="+", default=[])
    given = parser.parse_args()
    checkouts = {"this clone": ROOT} | {str(path): path.resolve() for path in given.checkouts}
    rows = [
        {"checkout": name, **measure(checkout, given.notebooks)}
        for _ in range(given.rounds)
        for name, checkout in checkouts.items()
    ]
    table = pd.DataFrame(rows).groupby("checkout", sort=False).median()
    table["this clone's wall time over it"] = table["wall (s)"].iloc[0] / table["wall (s)"]
    report("Reproducing from a cold cache", table.round(2))


if __name__ == "__main__":
    main()
