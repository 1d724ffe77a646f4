"""What really happened: the measured speed, kept apart from the faults of its recording."""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from speedcast.evaluation.measured_speed import measurements, update_period
from speedcast.limits import SAME_MOMENT, SLOWEST_SPEED_PERIOD
from speedcast.samples import Array, Drive, Indices, Mask
from speedcast.signals import SIGNALS
from speedcast.tracking.state import SECONDS, STEPS, STEPS_PER_SECOND

WARM_UP = 4.0
"""Forecasts are scored from this many seconds after the start."""
CLOCK_JUMP = 1.0
"""A smaller step back in time is a late sample."""

_OFFSETS = np.arange(SECONDS + 1.0)
_TOP_SPEED = SIGNALS["ego_speed"].limits[1]
_LATEST_TIME = 1e15  # A larger stamp is garbage.
_LONGEST_STEP = 0.55  # s. Wider is a hole, unless the sensor is always that slow.
_LONGEST_PAUSE = 3600.0  # s. After a longer one, the clock was set or the car was parked.
_STRAY_SAMPLES = 5  # Fewer in a row, far in time from both neighbours, carry wrong stamps.
_SPIKE_ACCEL = 15.0  # m/s². No tyre gives such a change,
_SPIKE_MARGIN = 3.0  # m/s, with this much room for a coarse sensor.
_MOSTLY_MEASURED = 0.7  # With a smaller share of its rows measured, a speed is repeated.


class Segment(NamedTuple):
    """Measured speed while the clock ran on without a jump."""

    first_row: int
    time: Array
    speed: Array
    elapsed: float
    """Seconds in the segments before this one."""
    is_repeated: bool
    """Whether the recording has the speed on more rows than it was measured on."""


class Truth:
    """The measured speed of a drive. A clock that loops or leaps begins a new segment."""

    def __init__(self, drive: Drive) -> None:
        time, speed = drive.column("time"), drive.column("ego_speed")
        timed = np.abs(time) < _LATEST_TIME
        rows = np.flatnonzero(timed & (np.abs(speed) <= _TOP_SPEED))
        self.period = update_period(time[rows])
        """Seconds from one measurement to the next."""
        self.segments: list[Segment] = []
        self.duration = 0.0
        runs = _runs(rows, time, max(CLOCK_JUMP, self.longest_step))
        for run in runs:
            times, first = np.unique(time[run], return_index=True)
            speeds = speed[run][first]
            kept = measurements(times, speeds)
            speeds = np.maximum(speeds, 0.0)  # Forecasts are of forward speed.
            kept[kept] = ~_spikes(times[kept], speeds[kept])
            if kept.any():
                times, speeds = times[kept], speeds[kept]
                is_repeated = bool(kept.mean() < _MOSTLY_MEASURED)
                self.segments.append(
                    Segment(int(run[0]), times, speeds, self.duration, is_repeated)
                )
                self.duration += float(np.ptp(times))
        if self.segments and self.period <= SLOWEST_SPEED_PERIOD:
            self.period = update_period(np.concatenate([part.time for part in self.segments]))
        # The rows between two runs have no usable speed, yet are part of the drive.
        edges = [row for run in runs for row in run[[0, -1]]]
        timeline = np.flatnonzero(timed)
        edges = [*timeline[:1], *edges, *timeline[-1:]]
        pauses = np.diff(time[edges])[::2]
        self.span = float(
            sum(np.ptp(time[run]) for run in runs)
            + pauses[(pauses > 0) & ((pauses <= _LONGEST_PAUSE) | (not runs))].sum()
        )
        """Seconds of driving, with or without a usable speed."""

    @property
    def longest_step(self) -> float:
        """A wider step is a hole. There is room for jitter, but not for a missing sample."""
        period = min(self.period, SLOWEST_SPEED_PERIOD)
        return max(_LONGEST_STEP, 1.5 * min(period, 1.0), 1.25 * period)

    @cached_property
    def unscored(self) -> dict[str, float]:
        """The seconds of `span` in which no forecast can be scored, by reason, largest first."""
        scored, ends = 0.0, min(self.duration, WARM_UP + SECONDS)
        for segment in self.segments:
            length = float(np.ptp(segment.time))
            if (usable := length - WARM_UP - SECONDS) > 0:
                ticks = np.arange(WARM_UP, length + SAME_MOMENT, 1 / STEPS_PER_SECOND)
                known = np.isfinite(self.speed_at(segment, segment.time[0] + ticks))
                windows = sliding_window_view(known, STEPS + 1)[:, ::STEPS_PER_SECOND]
                scored += usable * float(windows.all(axis=1).mean())
        lost = self.span - scored
        if self.period > SLOWEST_SPEED_PERIOD:
            return {f"the speed comes too slowly to forecast, every {self.period:.3g} s": lost}
        holes = lost - ends if lost - ends > self.longest_step else 0.0  # No hole is shorter.
        reasons = {
            f"the first {WARM_UP:g} s and the last {SECONDS} s": lost - holes,
            "holes in the speed or jumps of its clock, and the time around each": holes,
        }
        return {r: reasons[r] for r in sorted(reasons, key=lambda r: -reasons[r]) if reasons[r]}

    def after(self, time: Array, row: Indices) -> tuple[Array, Array]:
        """The speed 0 to 10 s after each origin, and the seconds driven before it.

        `row` ascends, and says how far the drive had been read at each origin, since a time alone
        can come twice. The speed is NaN in holes and for origins too near a segment's ends.
        """
        speed = np.full((len(time), len(_OFFSETS)), np.nan)
        elapsed = np.full(len(time), np.nan)
        edges = [*np.searchsorted(row, [part.first_row for part in self.segments]), len(row)]
        for segment, first, last in zip(self.segments, edges, edges[1:], strict=False):
            age = time[first:last] - segment.time[0]
            length = segment.time[-1] - segment.time[0]
            elapsed[first:last] = segment.elapsed + np.clip(age, 0, length)
            scored = (age >= WARM_UP - SAME_MOMENT) & (age <= length - SECONDS + SAME_MOMENT)
            if segment.is_repeated:  # As for the measured rows alone: one forecast for each.
                newest = np.searchsorted(segment.time, time[first:last] + SAME_MOMENT)
                scored &= np.diff(newest, prepend=0) != 0
            origins = first + np.flatnonzero(scored)
            speed[origins] = self.speed_at(segment, time[origins, None] + _OFFSETS)
        return speed, elapsed

    def speed_at(self, segment: Segment, time: Array) -> Array:
        """Interpolate between neighbouring samples, but never across a hole."""
        last = len(segment.time) - 1
        after = np.searchsorted(segment.time, time - SAME_MOMENT).clip(0, last)
        step = segment.time[after] - segment.time[np.maximum(after - 1, 0)]
        known = (step <= self.longest_step) | (segment.time[after] - time <= SAME_MOMENT)
        return np.where(known, np.interp(time, segment.time, segment.speed), np.nan)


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
    leap = np.sign(change) * (np.abs(change) > _SPIKE_MARGIN + _SPIKE_ACCEL * np.diff(time))
    spikes = np.zeros(len(time), dtype=bool)
    spikes[1:-1] = leap[:-1] * leap[1:] < 0
    return spikes
