"""What really happened: the measured speed, kept apart from the faults of its recording."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from speedcast.samples import Array, Drive
from speedcast.tracking.state import SECONDS

Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]

WARM_UP = 4.0
"""Forecasts are scored from this many seconds after the start."""
CLOCK_JUMP = 1.0
"""A smaller step back in time is a late sample."""

_OFFSETS = np.arange(SECONDS + 1.0)
_ROUNDING = 1e-3
_TOP_SPEED = 120.0
_LONGEST_STEP = 0.55  # Wider is a hole, unless the sensor is always that slow.
_SLOWEST_SENSOR = 1.0
_STRAY_SAMPLES = 5  # Fewer in a row, far in time from both neighbours, carry wrong stamps.
_SPIKE, _HARDEST_ACCEL = 3.0, 15.0


class Stretch(NamedTuple):
    """Measured speed while the clock ran on without a jump."""

    first_row: int
    time: Array
    speed: Array
    elapsed: float
    """Seconds in the stretches before this one."""


class Truth:
    """The measured speed of a drive. A clock that loops or leaps begins a new stretch."""

    def __init__(self, drive: Drive) -> None:
        time, speed = drive.column("time"), drive.column("ego_speed")
        rows = np.flatnonzero((np.abs(time) < 1e15) & (np.abs(speed) <= _TOP_SPEED))
        steps = np.diff(time[rows])
        period = float(np.median(steps[steps > 0])) if (steps > 0).any() else 0.0
        self.longest_step = max(_LONGEST_STEP, 1.5 * min(period, _SLOWEST_SENSOR))
        self.stretches: list[Stretch] = []
        self.duration = 0.0
        for run in _runs(rows, time, max(CLOCK_JUMP, self.longest_step)):
            times, first = np.unique(time[run], return_index=True)
            speeds = np.maximum(speed[run][first], 0.0)  # Forecasts are of forward speed.
            sound = ~_spikes(times, speeds)
            self.stretches.append(Stretch(int(run[0]), times[sound], speeds[sound], self.duration))
            self.duration += float(times[-1] - times[0])

    def after(self, time: Array, row: Indices) -> tuple[Array, Array]:
        """The speed 0 to 10 s after each origin, and the seconds driven before it.

        `row` ascends, and says how far the drive had been read at each origin, since a time alone
        can come twice. The speed is NaN in holes and for origins too near a stretch's ends.
        """
        speed = np.full((len(time), len(_OFFSETS)), np.nan)
        elapsed = np.full(len(time), np.nan)
        edges = [*np.searchsorted(row, [part.first_row for part in self.stretches]), len(row)]
        for stretch, first, last in zip(self.stretches, edges, edges[1:], strict=False):
            age = time[first:last] - stretch.time[0]
            length = stretch.time[-1] - stretch.time[0]
            elapsed[first:last] = stretch.elapsed + np.clip(age, 0, length)
            scored = (age >= WARM_UP - _ROUNDING) & (age <= length - SECONDS + _ROUNDING)
            origins = first + np.flatnonzero(scored)
            speed[origins] = self.speed_at(stretch, time[origins, None] + _OFFSETS)
        return speed, elapsed

    def speed_at(self, stretch: Stretch, time: Array) -> Array:
        """Interpolate between neighbouring samples, but never across a hole."""
        last = len(stretch.time) - 1
        after = np.searchsorted(stretch.time, time - _ROUNDING).clip(0, last)
        step = stretch.time[after] - stretch.time[np.maximum(after - 1, 0)]
        known = (step <= self.longest_step) | (stretch.time[after] - time <= _ROUNDING)
        return np.where(known, np.interp(time, stretch.time, stretch.speed), np.nan)


def _runs(rows: Indices, time: Array, jump: float) -> list[Indices]:
    """Split `rows` where the clock goes back, or leaps further than a forecast reaches."""
    pieces = np.split(rows, np.flatnonzero(np.abs(np.diff(time[rows])) > jump) + 1)
    pieces = [piece for piece in pieces if len(piece) >= _STRAY_SAMPLES]
    if not pieces:
        return []
    rows = np.concatenate(pieces)
    steps = np.diff(time[rows])
    return np.split(rows, np.flatnonzero((steps < -jump) | (steps > SECONDS)) + 1)


def _spikes(time: Array, speed: Array) -> Mask:
    """Single samples that no car could reach from either neighbour."""
    change = np.diff(speed)
    leap = np.sign(change) * (np.abs(change) > _SPIKE + _HARDEST_ACCEL * np.diff(time))
    spikes = np.zeros(len(time), dtype=bool)
    spikes[1:-1] = leap[:-1] * leap[1:] < 0
    return spikes
