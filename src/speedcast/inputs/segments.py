"""Fills the stretches between a signal's readings."""

from __future__ import annotations

import numpy as np

from speedcast.samples import Array


def carried_forward(values: Array, before: float) -> Array:
    """Each NaN replaced by the last number before it."""
    known = np.where(np.isnan(values), 0, np.arange(1, len(values) + 1))
    filled: Array = np.concatenate(([before], values))[np.maximum.accumulate(known)]
    return filled
