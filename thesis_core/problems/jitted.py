"""The native form of a user's Numba-compiled function, so that no call goes through Python.

Each function here returns None for what it cannot compile. The run then calls the user's
function from Python, which gives the same values, or a clear error for a wrong output.
"""

import pickle
import threading
from functools import lru_cache
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils
from numba.core.errors import NumbaError
from numba.extending import intrinsic, is_jitted

from thesis_core.compiling import Vector
from thesis_core.problems.native import SIGNATURE, Native, store

_parallel_lock = threading.RLock()


def native_formula(function: Any, args: tuple[Any, ...]) -> Native | None:
    """For a function that returns (f, g, h)."""
    frozen = freeze(args)
    return _wrap_formula(function, frozen) if is_jitted(function) and frozen else None


def freeze(values: tuple[Any, ...]) -> bytes | None:
    """Numba bakes arguments into the code, so the code is remembered under their values."""

    def is_data(value: Any) -> bool:
        if isinstance(value, tuple):
            return all(map(is_data, value))
        return isinstance(value, int | float | str | np.number | np.ndarray | None)

    return pickle.dumps(values) if is_data(values) else None


@intrinsic
def opaque(typing_context: Any, value: Any) -> Any:
    """The value, hidden from the optimiser, which would round x ** 2.0 unlike x ** argument."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        slot = cgutils.alloca_once_value(builder, values[0])
        no_instruction = ir.FunctionType(ir.VoidType(), [slot.type])
        builder.asm(no_instruction, "", "r,~{memory}", [slot], side_effect=True)  # "may change it"
        context.nrt.incref(builder, value, values[0])
        return builder.load(slot)

    return value(value), generate


def jit(function: Any) -> Any:
    """Compile with Numba's defaults, since a user's function inherits its first caller's flags."""
    return numba.njit(function, no_cfunc_wrapper=True)


def compile_native(function: Any) -> Native | None:
    native = jit(function)
    try:
        native.compile(SIGNATURE)
    except (NumbaError, TypeError, NotImplementedError):
        return None
    # Numba's fallback threading layer aborts Python if two threads enter parallel code at once.
    is_parallel = "numba_parallel_for" in native.inspect_llvm(SIGNATURE.args)
    return _in_turns(native) if is_parallel and numba.threading_layer() == "workqueue" else native


def _in_turns(native: Native) -> Native:
    def call_when_free(x: Vector, constraints: Vector) -> tuple[float, int, int]:
        with _parallel_lock:
            return native(x, constraints)

    @numba.njit(SIGNATURE)
    def in_turns(x: Vector, constraints: Vector) -> tuple[float, int, int]:
        with numba.objmode(f="float64", inequalities="int64", equalities="int64"):
            f, inequalities, equalities = call_when_free(x, constraints)
        return f, inequalities, equalities

    return in_turns


@lru_cache(maxsize=64)
def _wrap_formula(function: Any, frozen: bytes) -> Native | None:
    args = pickle.loads(frozen)

    def native(x: Vector, constraints: Vector) -> tuple[float, int, int]:
        f, g, h = function(x.copy(), *opaque(args))
        inequalities = store(g, constraints, 0)
        return float(f), inequalities, store(h, constraints, inequalities)

    return compile_native(native)
