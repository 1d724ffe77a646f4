"""Numba set-up: cached compilation, and formulas that run on floats, arrays and tensors alike."""

# Compiled code reads this module.
from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.extending import is_jitted, overload, register_jitable

from speedcast.compile_cache import keep_on_disk
from speedcast.interpreted import interpreted

Function = TypeVar("Function", bound=Callable[..., Any])
Number = Any
"""A float in compiled code, or a batch of them (NumPy array, PyTorch tensor) in training."""
Record = Any
"""A NumPy record, whose fields compiled code reads and writes as attributes."""


_REORDERED = {"reassoc", "contract", "nsz"}


def floats(*names: str) -> list[tuple[str, type]]:
    """Fields of a record."""
    return [(name, float) for name in names]


def integers(*names: str) -> list[tuple[str, type]]:
    return [(name, np.int64) for name in names]


def record_type(fields: Any) -> np.dtype[Any]:
    """For records that compiled code makes itself or reads from a global, and is not passed.

    Their fields are attributes in plain Python too, as they must be with `NUMBA_DISABLE_JIT=1`.
    """
    return np.dtype((np.record, np.dtype(fields, align=True)))


def named_vector(names: Iterable[str], *others: str) -> np.dtype[Any]:
    """A record of floats, in which the field `vector` holds those of `names` again, in order."""
    count = len(names := tuple(names))
    layout: Any = {name: (float, 8 * place) for place, name in enumerate((*names, *others))}
    layout["vector"] = ((float, (count,)), 0)
    return record_type(layout)


def _options(reorder_sums: bool) -> dict[str, Any]:
    return {"error_model": "numpy", "fastmath": _REORDERED if reorder_sums else False}


def jit(function: Function, *, reorder_sums: bool = False) -> Function:
    """Compile on the first call and cache on disk. `reorder_sums` lets dot products use SIMD."""
    compiled: Any = numba.njit(**_options(reorder_sums))(function)
    if not is_jitted(compiled):  # NUMBA_DISABLE_JIT is set.
        return cast(Function, interpreted(function))
    keep_on_disk(compiled)
    return cast(Function, compiled)


def jit_fixed(function: Function) -> Function:
    """`jit` for a function that only Python calls, and always with the types of its first call.

    Numba would work out the types of the records anew at each call, which took a fifth of a
    forecast's time. Nothing checks them here, so pass only arrays that the package itself made.
    """
    compiled: Any = jit(function)
    if not is_jitted(compiled):
        return cast(Function, compiled)
    entry: Any = None

    def call(*arguments: Any) -> Any:
        nonlocal entry
        entry = entry or compiled.compile(tuple(map(numba.typeof, arguments)))
        return entry(*arguments)

    return cast(Function, call)


def jit_simd(function: Function) -> Function:
    return jit(function, reorder_sums=True)


def jit_around(inner: Callable[..., Any], function: Function) -> Function:
    """Compile a function that closes over the formula `inner`, with a cache file of its own."""
    function.__qualname__ = f"{inner.__module__}.{inner.__name__}.{function.__name__}"
    return jit(function)


def formula(function: Function, *, reorder_sums: bool = False) -> Function:
    """Leave a function as plain Python, and let `jit` functions and formulas call it too.

    It is compiled once for each set of argument types, and an array within a record is a type of
    its own until it is sliced with `[:]`.
    """
    return register_jitable(**_options(reorder_sums))(function)


def simd_formula(function: Function) -> Function:
    return formula(function, reorder_sums=True)


def clip(value: Number, low: float, high: float) -> Number:
    return value.clip(low, high) if hasattr(value, "clip") else min(max(value, low), high)


def log(value: Number) -> Number:
    return value.log() if hasattr(value, "log") else np.log(value)


@overload(clip)
def _clip(value, low, high):  # type: ignore[no-untyped-def]
    return lambda value, low, high: min(max(value, low), high)


@overload(log)
def _log(value):  # type: ignore[no-untyped-def]
    return lambda value: math.log(value)


@formula
def ramp(value: float, one_at: float, zero_at: float) -> float:
    """A line from 1 to 0 between these two values, in either order, and level beyond them."""
    return min(max((zero_at - value) / (zero_at - one_at), 0.0), 1.0)


@jit_simd
def dot(first: Number, second: Number) -> float:
    """For short vectors this beats BLAS, and it keeps SciPy out of the node."""
    total = 0.0
    for i in range(len(first)):
        total += first[i] * second[i]
    return total


@formula
def blend(old: float, new: float, share: float) -> float:
    """Move `share` of the way from `old` to `new`."""
    return old + share * (new - old)


@formula
def running_mean(mean: float, value: float, count: float) -> float:
    """The mean of `count` values, of which `value` is the last. A capped count makes it fade."""
    return mean + (value - mean) / count


@formula
def low_pass(average: float, value: float, dt: float, time_constant: float) -> float:
    """A first-order filter's next output, after `dt` seconds of the input `value`."""
    return blend(average, value, 1.0 - math.exp(-dt / time_constant))
