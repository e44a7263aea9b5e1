"""Bringing an error home from another process, as it was raised."""

import pickle
from contextlib import suppress

import cloudpickle


def survives_pickling(error: Exception) -> bool:
    """Whether pickle can rebuild the error. It calls `__init__`, often with the wrong arguments."""
    try:
        return str(pickle.loads(pickle.dumps(error))) == str(error)
    except Exception:
        return False


def pickle_error(error: Exception) -> bytes:
    """The error, without any parts of it that cannot leave this process."""
    if survives_pickling(error):
        return pickle.dumps(error)
    with suppress(Exception):
        return cloudpickle.dumps((type(error), error.args, vars(error)))
    return cloudpickle.dumps((type(error), (str(error),), {}))


def unpickle_error(pickled: bytes) -> Exception:
    """The error that `pickle_error` was given."""
    whole_or_parts = pickle.loads(pickled)
    if isinstance(whole_or_parts, Exception):
        return whole_or_parts
    kind, args, attributes = whole_or_parts
    error = kind.__new__(kind)
    error.args = args
    vars(error).update(attributes)
    return error
