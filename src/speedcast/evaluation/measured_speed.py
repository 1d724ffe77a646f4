"""Which of a recording's speeds are measurements, judged with hindsight.

Loggers repeat a slow sensor's value on faster rows, and phones write -1 or 0 when they have none.
`tracking.ego.speed_validation` finds the same faults from the past alone.
"""

from __future__ import annotations

import numpy as np

from speedcast.limits import SLOWEST_SPEED_PERIOD
from speedcast.samples import Array, Indices, Mask

_LONGEST_REPEAT = 12.0  # s. A value that is kept for longer than any logger polls is steady.
_FEWEST_CHANGES = 5  # Fewer show no pattern.
_MIN_WAITED_SHARE = 0.8  # Of the changes, that follow a repeat.
_LEAP = 1.5  # In the smallest change: more than one step of a coarse sensor.
_MIN_LEAP_SHARE = 0.05  # Of the changes.
_DITHER = 0.25  # m/s. A standing car's speed strays so far below 0; -1 km/h is just beyond it.
_UNDER_WAY = 1.0  # m/s on both sides of a 0, for that to be doubted.
_HARDEST_STOP = 6.0  # m/s². No driver stops harder than this,
_HARDEST_START = 3.0  # m/s², and at once drives off again harder than this.


def update_period(time: Array) -> float:
    """The step in which most of the time passes, so that stamps in bursts count as one."""
    steps = np.diff(time)
    steps = np.sort(steps[steps > 0])
    if not len(steps):
        return 0.0
    passed = np.cumsum(np.minimum(steps, SLOWEST_SPEED_PERIOD))  # A few long holes weigh little.
    return float(steps[np.searchsorted(passed, passed[-1] / 2)])


def measurements(time: Array, speed: Array) -> Mask:
    """Picks the speeds that are new and known. `time` rises."""
    kept = _fresh(time, speed)
    if not len(time):
        return kept
    kept[kept] = ~_unknown(time[kept], speed[kept])
    return kept


def _starts(speed: Array) -> Indices:
    """The first row of each run of one value."""
    return np.flatnonzero(np.diff(speed, prepend=np.inf))


def _fresh(time: Array, speed: Array) -> Mask:
    """Of a repeated speed, the rows at which the sensor measured; otherwise all rows.

    A coarse sensor repeats itself too, but then moves on by its smallest step. A speed that is
    repeated by the logger stands still before nearly every change, and often leaps by more.
    """
    starts, everything = _starts(speed), np.ones(len(time), dtype=bool)
    waited = np.diff(starts) > 1
    if len(waited) < _FEWEST_CHANGES or waited.mean() < _MIN_WAITED_SHARE:
        return everything
    sizes, durations = np.abs(np.diff(speed[starts])), np.diff(time[starts])
    leaps = waited & (sizes > _LEAP * sizes.min())
    if leaps.sum() < max(_FEWEST_CHANGES, _MIN_LEAP_SHARE * len(leaps)):
        return everything
    if (period := float(np.median(durations[leaps]))) > _LONGEST_REPEAT:
        return everything
    # A run that lasts several periods is a steady speed, which was measured once in each.
    counts = np.maximum(np.round(durations / period), 1)
    steps = np.append(durations / counts, period)
    counts = np.append(counts, (time[-1] - time[starts[-1]]) // period + 1).astype(int)
    turn = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
    due = np.repeat(time[starts], counts) + turn * np.repeat(steps, counts)
    fresh = ~everything
    fresh[np.searchsorted((time[1:] + time[:-1]) / 2, due)] = True
    return fresh


def _unknown(time: Array, speed: Array) -> Mask:
    """Stand-ins: one negative value with no other beside it, and a stop that no car could make."""
    starts = _starts(speed)
    values, lengths = speed[starts], np.diff(starts, append=len(speed))
    beside = np.pad(values, 1)
    before, after = beside[:-2], beside[2:]
    between = time[np.minimum(starts + lengths, len(time) - 1)] - time[np.maximum(starts - 1, 0)]
    negative = (values < -_DITHER) & (before >= 0) & (after >= 0)
    moving = np.minimum(before, after) > _UNDER_WAY
    dropout = (values == 0) & moving & (before / _HARDEST_STOP + after / _HARDEST_START > between)
    return np.repeat(negative | dropout, lengths)
