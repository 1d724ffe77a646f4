"""A ring of the last 10 s of forecasts, kept until their outcomes are known."""

from __future__ import annotations

import numpy as np

from speedcast.compiled import formula
from speedcast.samples import Array
from speedcast.tracking import state as s

ENTRIES = s.STEPS + 1


def empty_ticks() -> Array:
    """For each entry, the tick that it was written in."""
    return np.full(ENTRIES, -np.inf)


@formula
def claim(ticks: Array, tick: int) -> int:
    """The entry to write for this tick."""
    ticks[tick % ENTRIES] = tick
    return tick % ENTRIES


@formula
def matured(ticks: Array, tick: int, horizon: int) -> int:
    """The entry whose horizon number `horizon` (0 is 1 s) ends at this tick, or -1."""
    origin = tick - (horizon + 1) * s.STEPS_PER_SECOND
    return origin % ENTRIES if ticks[origin % ENTRIES] == origin else -1
