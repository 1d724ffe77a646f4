"""Runs the compiled functions as plain Python, for `NUMBA_DISABLE_JIT=1` and a debugger."""

from __future__ import annotations

from collections.abc import Callable
from functools import wraps
from typing import Any

import numba
import numpy as np

IS_INTERPRETED = bool(numba.config.DISABLE_JIT)  # type: ignore[attr-defined]


class _Record(np.record):  # type: ignore[misc]
    """As in compiled code, a field such as `size` or `mean` wins over NumPy's own attribute."""

    def __getattribute__(self, name: str) -> Any:
        if name in np.void.__getattribute__(self, "dtype").fields:
            return _with_attributes(self[name])
        return super().__getattribute__(name)


def _with_attributes(value: Any) -> Any:
    """A view of the same memory, in which the fields of records are attributes."""
    if isinstance(value, np.ndarray | np.void):
        if value.dtype.names and value.dtype.type is not _Record:
            return value.view(np.dtype((_Record, value.dtype)))
    elif isinstance(value, tuple):
        return tuple.__new__(type(value), map(_with_attributes, value))
    return value


def interpreted(function: Callable[..., Any]) -> Callable[..., Any]:
    @wraps(function)
    def call(*arguments: Any) -> Any:
        with np.errstate(all="ignore"):  # Compiled code gives inf and NaN in silence.
            return function(*map(_with_attributes, arguments))

    return call
