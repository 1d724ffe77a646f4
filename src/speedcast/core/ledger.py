"""A ring of the last 10 s of forecasts, kept until their outcomes are known."""

from __future__ import annotations

import numpy as np

from speedcast.core import state as s
from speedcast.core.compiled import formula
from speedcast.core.samples import Array

ENTRIES = s.STEPS + 1


def empty_slots() -> Array:
    """For each entry, the slot that it was written in."""
    return np.full(ENTRIES, -np.inf)


@formula
def claim(slots: Array, slot: int) -> int:
    """The entry to write for this slot."""
    slots[slot % ENTRIES] = slot
    return slot % ENTRIES


@formula
def matured(slots: Array, slot: int, horizon: int) -> int:
    """The entry whose horizon number `horizon` (0 is 1 s) ends at this slot, or -1."""
    origin = slot - (horizon + 1) * s.STEPS_PER_SECOND
    return origin % ENTRIES if slots[origin % ENTRIES] == origin else -1
