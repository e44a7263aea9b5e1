"""The parameters `store` and `scheduler`, which let a long job resume and use a cluster."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

SECONDS_TO_CONNECT = 15


@contextmanager
def where_to_run(store: Any, scheduler: Any, results_folder: Path) -> Iterator[dict[str, Any]]:
    """The keywords for `run_experiment` during the block. Either parameter may be None."""
    keywords = {} if store is None else {"store": _read_store(store, results_folder)}
    if scheduler is None:
        yield keywords
    else:
        with _connect(scheduler) as client:
            yield keywords | {"executor": client}


def _read_store(store: Any, results_folder: Path) -> Path:
    if not isinstance(store, str | os.PathLike) or not str(store).strip():
        raise ValueError(f"store must be the path of a CSV file, such as runs.csv, not {store!r}.")
    path = Path(store).expanduser().resolve()
    if path.parent == results_folder.resolve():
        raise ValueError(f"Keep the store outside {results_folder}, whose files are replaced.")
    return path


def _connect(address: Any) -> Any:
    if not isinstance(address, str) or not address.strip():
        raise ValueError(
            f"scheduler must be a Dask address, such as tcp://127.0.0.1:8786, not {address!r}."
        )
    try:
        from distributed import Client
    except ModuleNotFoundError:
        raise ValueError("scheduler needs Dask. Install it with: pip install distributed") from None
    try:
        return Client(address, timeout=SECONDS_TO_CONNECT, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ValueError(f"No Dask scheduler answers at {address!r}: {error}") from None
