"""`workers=` and `vectorized=`: ways to compute a batch of points at once."""

from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import contextmanager, nullcontext
from numbers import Integral
from typing import Any

from thesis_core.algorithms.method import Method
from thesis_core.compiling import Matrix
from thesis_core.problems.problem import Problem
from thesis_tools.evaluation.problem_calls import Batcher, Outputs
from thesis_tools.methods import METHODS
from thesis_tools.running.executors import Portable, as_executor, own_pool, result_of, worker_count


@contextmanager
def batching(
    problem: Problem, method: Method, workers: Any, vectorized: bool
) -> Iterator[Batcher | None]:
    """The way to compute batches during the block, or None to call point by point."""
    serial = workers is None or (isinstance(workers, Integral) and workers == 1)
    if serial and not vectorized:
        yield None
    elif method.compiled:
        able = " or ".join(repr(name) for name, each in METHODS.items() if not each.compiled)
        raise ValueError(
            f"method {method.name!r} evaluates one point at a time and cannot batch. "
            f"Leave out workers and vectorized, or use method={able}."
        )
    elif vectorized:
        if not serial:
            raise ValueError("Give workers or vectorized, not both.")
        yield lambda points: iter(problem.call_vectorized(points))
    else:
        with _in_parallel(Portable(problem.call), workers) as batcher:
            yield batcher


@contextmanager
def _in_parallel(call: Portable, workers: Any) -> Iterator[Batcher]:
    executor = as_executor(workers)
    if executor is None and callable(workers):  # SciPy's map-like form
        yield lambda points: iter(workers(call, [x.copy() for x in points]))
        return
    pending: list[Future[Outputs]] = []

    with nullcontext(executor) if executor else own_pool([call], worker_count(workers)) as pool:

        def submit(points: Matrix) -> Iterator[Outputs]:
            pending.clear()
            pending.extend(pool.submit(call, x.copy()) for x in points)
            return map(result_of, pending)

        try:
            yield submit
        finally:
            for future in pending if executor else ():
                future.cancel()
