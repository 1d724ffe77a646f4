"""Numba set-up: cached compilation, and formulas that run on floats, arrays and tensors alike."""

from __future__ import annotations

import math
import os
import re
import sys
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.extending import overload, register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])
Number = Any
"""A float in compiled code, or a batch of them (NumPy array, PyTorch tensor) in training."""
Record = Any
"""A NumPy record, whose fields compiled code reads and writes as attributes."""

# Compiled code is made of the modules that use this one, and of the tables that they read.
_FEEDS_NUMBA = re.compile(rb"speedcast\.compiled|^# Compiled code reads this module", re.MULTILINE)


def _cache_folder() -> str:
    # Numba notices an edit only in a function's own file, not in the formulas that it calls. A
    # folder for each version of the sources closes that hole, and suits read-only installs too.
    sources = (file.read_bytes() for file in sorted(Path(__file__).parent.rglob("*.py")))
    version = zlib.crc32(b"".join(source for source in sources if _FEEDS_NUMBA.search(source)))
    root = os.environ.get("NUMBA_CACHE_DIR") or os.environ.get("XDG_CACHE_HOME") or "~/.cache"
    return str(Path(root).expanduser() / "speedcast" / f"{version:08x}")


_CACHE_FOLDER = _cache_folder()


def jit(function: Function, *, reorder_sums: bool = False) -> Function:
    """Compile on the first call and cache on disk. `reorder_sums` lets dot products use SIMD."""
    fastmath = {"reassoc", "contract", "nsz"} if reorder_sums else False
    compiled = numba.njit(error_model="numpy", fastmath=fastmath)(function)
    config: Any = numba.config
    before, config.CACHE_DIR = config.CACHE_DIR, _CACHE_FOLDER
    try:
        compiled.enable_caching()
    except RuntimeError:  # Nowhere to write: still correct, but compiled at every start.
        print(f"speedcast: cannot cache compiled code in {_CACHE_FOLDER}", file=sys.stderr)
    finally:
        config.CACHE_DIR = before
    return cast(Function, compiled)


def jit_simd(function: Function) -> Function:
    return jit(function, reorder_sums=True)


def jit_around(inner: Callable[..., Any], function: Function) -> Function:
    """Compile a function that closes over the formula `inner`, with a cache file of its own."""
    function.__qualname__ = f"{inner.__module__}.{inner.__name__}.{function.__name__}"
    return jit(function)


def formula(function: Function) -> Function:
    """Leave a function as plain Python, and let compiled code call it too."""
    return register_jitable(error_model="numpy")(function)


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


@jit_simd
def dot(first: Number, second: Number) -> float:
    """For short vectors this beats BLAS, and it keeps SciPy out of the node."""
    total = 0.0
    for i in range(len(first)):
        total += first[i] * second[i]
    return total
