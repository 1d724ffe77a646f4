"""Finds the spells in which a signal keeps exactly one value."""

from __future__ import annotations

from math import inf, nan
from typing import NamedTuple

import numpy as np

from speedcast.samples import Array

_LONGEST_PAUSE = 2.5  # s. A spell ends if its signal is missing for longer.


class Spell(NamedTuple):
    """A time in which a signal kept exactly one value."""

    value: float = nan
    before: float = inf
    """The value that it had before."""
    start: float = nan
    end: float = nan
    slowest: float = nan
    """The ego's lowest speed meanwhile."""
    fastest: float = nan

    @property
    def duration(self) -> float:
        return self.end - self.start


class Spells:
    """Finds one signal's spells, which may go on from one batch of samples into the next."""

    def __init__(self) -> None:
        self.resolution = inf
        """The smallest change so far."""
        self._open = Spell(value=inf)

    def update(self, times: Array, values: Array, speeds: Array) -> Array:
        """The spells that these samples are part of, a row for each."""
        last = self._open
        values = np.concatenate(([last.value], values))
        times = np.concatenate(([last.end], times))
        with np.errstate(all="ignore"):
            changes, pauses = np.abs(np.diff(values)), np.diff(times)
        self.resolution = changes.min(where=changes > 0, initial=self.resolution)
        goes_on = (values[1:] == values[:-1]) & (pauses >= 0) & (pauses <= _LONGEST_PAUSE)
        starts = np.flatnonzero(np.concatenate(([True], ~goes_on)))
        columns = {
            "value": values[starts],
            "before": np.concatenate(([last.before], values[starts[1:] - 1])),
            "start": np.concatenate(([last.start], times[starts[1:]])),
            "end": times[np.append(starts[1:], len(times)) - 1],
            "slowest": np.fmin.reduceat(np.concatenate(([last.slowest], speeds)), starts),
            "fastest": np.fmax.reduceat(np.concatenate(([last.fastest], speeds)), starts),
        }
        spells = np.column_stack([columns[field] for field in Spell._fields])
        self._open = Spell._make(spells[-1].tolist())
        return spells
