"""Sending work to other threads, processes or machines."""

import pickle
import queue
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError, Executor, Future, ThreadPoolExecutor
from contextlib import contextmanager
from functools import cached_property, partial
from typing import Any

import cloudpickle

from thesis_core import checks

MAX_WORKERS = 1024
IDLE_SECONDS = 60  # after which a worker exits, so that none outlives a killed run for long
WAKE_SECONDS = 0.1  # a wait without a timeout can be deaf to Ctrl-C


class Portable:
    """A function that reaches another process even if it is a lambda or a closure.

    It is pickled only if the executor needs that, so threads can run anything.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        self.function = function

    def __call__(self, *args: Any) -> Any:
        return self.function(*args)

    @cached_property
    def pickled(self) -> bytes:
        """The function, as it travels."""
        return cloudpickle.dumps(partial(_call_abroad, self.function))

    def __reduce__(self) -> tuple[Any, ...]:
        return pickle.loads, (self.pickled,)


def _call_abroad(function: Callable[..., Any], *args: Any) -> Any:
    try:
        return function(*args)
    except Exception as error:
        if _survives_pickling(error):
            raise
        raise _Homebound(error) from error


def _survives_pickling(error: Exception) -> bool:
    try:
        return str(pickle.loads(pickle.dumps(error))) == str(error)
    except Exception:
        return False


class _Homebound(Exception):
    """Unpickles as the error it holds, which pickle would garble by calling its `__init__`."""

    def __reduce__(self) -> tuple[Any, ...]:
        error = self.args[0]
        return _rebuild_error, (cloudpickle.dumps((type(error), error.args, vars(error))),)


def _rebuild_error(pickled: bytes) -> Exception:
    kind, args, attributes = pickle.loads(pickled)
    error = kind.__new__(kind)
    error.args = args
    vars(error).update(attributes)
    return error


def as_executor(given: Any) -> Executor | None:
    """A `concurrent.futures` executor for one, or for a Dask client; None for anything else."""
    if hasattr(given, "get_executor"):
        return given.get_executor(pure=False)
    return given if hasattr(given, "submit") and not isinstance(given, type) else None


def worker_count(workers: Any) -> int:
    """The number itself, or for -1 the cores that this process may use."""
    if workers == -1:
        import loky

        return loky.cpu_count()
    return checks.whole_number("workers (unless -1, for all cores)", workers, 1, MAX_WORKERS)


@contextmanager
def threads(count: int) -> Iterator[Executor]:
    """A pool of threads, whose block ends without waiting for work still under way."""
    pool = ThreadPoolExecutor(count)
    try:
        yield pool
    finally:
        pool.shutdown(wait=False, cancel_futures=True)


@contextmanager
def own_pool(functions: Iterable[Portable], count: int) -> Iterator[Executor]:
    """Processes, as in SciPy; threads for functions that cannot leave this process."""
    import loky

    if not all(map(_can_travel, functions)):
        with threads(count) as pool:
            yield pool
        return
    earlier_threads = set(threading.enumerate())
    pool = loky.ProcessPoolExecutor(count, timeout=IDLE_SECONDS)
    try:
        yield pool
    finally:
        pool.shutdown(kill_workers=True)
        # loky leaves this daemon to free its semaphores, and warns of a leak if Python exits first.
        for thread in set(threading.enumerate()) - earlier_threads:
            if thread.name == "QueueFeederThread":
                thread.join(WAKE_SECONDS)


def _can_travel(function: Portable) -> bool:
    try:
        pickle.loads(function.pickled)
    except Exception:
        return False
    return True


def result_of(future: Future[Any]) -> Any:
    """The future's result. If it was cancelled, an error that says what may have happened."""
    try:
        return future.result()
    except CancelledError:
        if not future.cancelled():  # the work itself raised this
            raise
        raise CancelledError(
            "The executor cancelled work that had not finished: it was shut down, or its Dask "
            "scheduler was lost or restarted. With store= or log=, what had finished is kept, "
            "and the same call on a working executor goes on from there."
        ) from None


def run_all(
    executor: Executor,
    tasks: Iterable[tuple[Callable[[Any], Any], Any]],
    keep: Callable[[Any], None],
    cancel: bool,
) -> None:
    """Call each function on its argument, and `keep` each result as it arrives.

    At an error or Ctrl-C, what has finished is still kept. `cancel` withdraws the rest, from an
    executor that will not be shut down.
    """
    pending: set[Future[Any]] = set()
    finished: queue.SimpleQueue[Future[Any]] = queue.SimpleQueue()

    def keep_next() -> None:
        try:
            future = finished.get(timeout=WAKE_SECONDS)
        except queue.Empty:
            return
        pending.remove(future)
        keep(result_of(future))

    try:
        for function, argument in tasks:
            future = executor.submit(function, argument)
            pending.add(future)
            future.add_done_callback(finished.put)
            while not finished.empty():
                keep_next()
        while pending:
            keep_next()
    finally:
        for future in pending if cancel else ():
            future.cancel()
        for future in pending:
            if future.done() and not future.cancelled() and future.exception() is None:
                keep(future.result())
