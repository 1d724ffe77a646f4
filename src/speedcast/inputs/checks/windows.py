"""Cuts samples into windows of about a second, in which the checks weigh them.

The speed's stamps are the only clock, since another sensor may have its own.
"""

from __future__ import annotations

from dataclasses import dataclass
from math import nan
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from speedcast.samples import Array, Drive, carried_forward
from speedcast.signals import SIGNALS, Sample

BATCH = 2048
"""Samples are checked so many at a time, or when findings are asked for."""
WILD = 1e9
"""A larger value is garbage, and arithmetic on it might overflow."""
_LONGEST_WINDOW = 3.0  # s. A longer one spans a hole, and says nothing.


class Summary(NamedTuple):
    """One signal in each window; NaN where it has no finite value."""

    mean: list[float]
    last: list[float]


class Rows(NamedTuple):
    """The samples that some windows are made of."""

    drive: Drive
    times: Array
    """At each, the stamp of the newest speed."""
    speeds: Array
    """At each, the newest speed."""
    speed_steps: Array
    """The time from each speed's stamp to the next."""


@dataclass(frozen=True)
class Windows:
    """Some windows in a row. Each list and array has an entry for each."""

    rows: Rows
    signals: dict[str, Summary]
    """Those that have a value in any of them."""
    times: list[float]
    """When each ends."""
    steps: Array
    """The time since the one before."""
    spans: list[float]
    """The same, but NaN across a hole or a step back."""
    speed_before: float
    """At the end of the window before the first."""
    end_speeds: Array
    """NaN where wild."""

    @property
    def speed_changes(self) -> Array:
        before = self.speed_before if abs(self.speed_before) < WILD else nan
        return np.diff(self.end_speeds, prepend=before)

    def of(self, signal: str) -> Summary:
        """All NaN for a signal that is absent."""
        return self.signals.get(signal) or Summary([nan] * len(self.times), [nan] * len(self.times))


class Windower:
    def __init__(self) -> None:
        self.unfinished = np.empty((0, len(Sample._fields)))
        """The rows of the window that is still open."""
        self.time = nan
        """When the last window ended."""
        self._speed = nan

    def complete(self, table: Array) -> Windows | None:
        """The windows that these rows complete. One ends as the speed enters a new second."""
        drive = Drive("", np.concatenate((self.unfinished, table[:, : len(Sample._fields)])))
        timed = ~np.isnan(drive.column("ego_speed")) & np.isfinite(drive.column("time"))
        times = carried_forward(np.where(timed, drive.column("time"), nan), self.time)
        seconds = np.floor(np.concatenate(([self.time], times)) + 1e-6)
        ends = np.flatnonzero(timed & (seconds[1:] != seconds[:-1]))
        done = ends[-1] + 1 if len(ends) else 0
        self.unfinished = drive.table[done:][-BATCH:].copy()
        if not done:
            return None
        drive, times = Drive("", drive.table[:done]), times[:done]
        speeds = carried_forward(drive.column("ego_speed"), self._speed)
        steps = np.diff(times[ends], prepend=self.time)
        columns = {signal: drive.column(signal) for signal in SIGNALS}
        windows = Windows(
            rows=Rows(drive, times, speeds, np.diff(times[timed[:done]], prepend=self.time)),
            signals={s: _summary(c, ends) for s, c in columns.items() if not np.isnan(c).all()},
            times=times[ends].tolist(),
            steps=steps,
            spans=np.where((steps > 0) & (steps < _LONGEST_WINDOW), steps, nan).tolist(),
            speed_before=self._speed,
            end_speeds=np.where(abs(speeds[ends]) < WILD, speeds[ends], nan),
        )
        self.time, self._speed = windows.times[-1], float(speeds[-1])
        return windows


def _summary(values: Array, ends: NDArray[np.intp]) -> Summary:
    """The windows end with the rows `ends`; the last one ends with `values`."""
    finite = np.isfinite(values)
    starts = np.concatenate(([0], ends[:-1] + 1))
    count = np.add.reduceat(finite, starts, dtype=int)
    with np.errstate(all="ignore"):
        mean = np.add.reduceat(np.where(finite, values, 0.0), starts) / count
    last = carried_forward(np.where(finite, values, nan))[ends]
    return Summary(mean.tolist(), np.where(count, last, nan).tolist())
