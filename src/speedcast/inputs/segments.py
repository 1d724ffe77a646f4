"""Cuts samples into the stretches that the checks weigh: seconds, and spells of one value."""

from __future__ import annotations

from math import inf, nan
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from speedcast.samples import Array

LONGEST_PAUSE = 2.5
"""A spell ends if its signal is missing for longer."""


def carried_forward(values: Array, before: float) -> Array:
    """Each NaN replaced by the last number before it."""
    known = np.where(np.isnan(values), 0, np.arange(1, len(values) + 1))
    filled: Array = np.concatenate(([before], values))[np.maximum.accumulate(known)]
    return filled


class Window(NamedTuple):
    """A signal in each of some windows; NaN where it has no finite value."""

    mean: list[float]
    last: list[float]


def summarise(values: Array, ends: NDArray[np.intp]) -> Window:
    """The windows end with the rows `ends`; the last one ends with `values`."""
    finite = np.isfinite(values)
    starts = np.concatenate(([0], ends[:-1] + 1))
    count = np.add.reduceat(finite, starts, dtype=int)
    with np.errstate(all="ignore"):
        mean = np.add.reduceat(np.where(finite, values, 0.0), starts) / count
    last = carried_forward(np.where(finite, values, nan), nan)[ends]
    return Window(mean.tolist(), np.where(count, last, nan).tolist())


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
        goes_on = (values[1:] == values[:-1]) & (pauses >= 0) & (pauses <= LONGEST_PAUSE)
        starts = np.flatnonzero(np.concatenate(([True], ~goes_on)))
        spells = np.column_stack(
            (
                values[starts],
                np.concatenate(([last.before], values[starts[1:] - 1])),
                np.concatenate(([last.start], times[starts[1:]])),
                times[np.append(starts[1:], len(times)) - 1],
                np.fmin.reduceat(np.concatenate(([last.slowest], speeds)), starts),
                np.fmax.reduceat(np.concatenate(([last.fastest], speeds)), starts),
            )
        )
        self._open = Spell._make(spells[-1].tolist())
        return spells
