"""Recognises a slow sensor whose speed is repeated on faster rows, and finds its period.

A coarse sensor repeats itself too, but then moves on by its smallest step, at any time. A repeated
speed stands still before every change, and then often leaps by more.
"""

from __future__ import annotations

import numpy as np

from speedcast.compiled import Record, blend, floats, formula, integers
from speedcast.limits import SLOWEST_SPEED_PERIOD

OVERDUE = 1.5
"""Periods. A poll may be this late; a value that lasts longer was measured again."""
_COARSEST_SPEED_STEP = 0.5  # m/s. No sensor has larger steps than whole mph.
_LEAP = 1.6  # In the smallest step. A larger change is more than one step.
_WAIT_GAIN = 0.15  # The share by which each wait moves the usual one, and its jitter.
_FIRST_JITTER = 0.1  # Of the wait.
_SLOW_ROW = 0.6  # Periods. A row that comes so long after the last holds a measurement.

# A leap after a wait is one vote for a repeated speed.
_VOTES_NEEDED = 2.0
_VOTES_AGAINST = 2.0  # For a change that comes with no wait, or within half a period.
_MOST_VOTES = 5.0  # Either way, so that the verdict can change.

REPEATS = np.dtype(
    [
        *floats("period"),  # s between measurements while they are repeated, and otherwise 0.
        *floats("changed_at", "measured_at"),  # An unchanged speed may be measured again.
        *floats("smallest_step"),
        *floats("wait", "jitter"),  # The usual seconds between changes, and its mean deviation.
        *floats("votes"),
        *integers("has_waited"),  # The last sample had the value of the one before.
    ]
)


def prepare(repeats: Record) -> None:
    repeats["smallest_step"] = _COARSEST_SPEED_STEP
    repeats["wait"] = SLOWEST_SPEED_PERIOD


@formula
def restart(repeats: Record, time: float) -> None:
    """This speed does not continue the last. What is known of the sensor stays."""
    repeats.changed_at = repeats.measured_at = time


@formula
def note_same(repeats: Record, time: float, dt: float) -> bool:
    """Take an unchanged speed. True if the sensor must have measured it anew."""
    if dt > _SLOW_ROW * repeats.period:
        repeats.measured_at = time
    elif time - repeats.measured_at >= repeats.period + 2.0 * repeats.jitter - 0.5 * dt:
        repeats.measured_at += repeats.period
    else:
        return False
    return True


@formula
def note_change(repeats: Record, time: float, size: float) -> None:
    wait = time - repeats.changed_at
    repeats.changed_at = repeats.measured_at = time
    repeats.smallest_step = min(repeats.smallest_step, size)
    leaps = repeats.has_waited and size > _LEAP * repeats.smallest_step
    _update_wait(repeats, wait, leaps)
    if leaps:
        repeats.votes = min(repeats.votes + 1.0, _MOST_VOTES)
    elif not repeats.has_waited or wait < 0.5 * repeats.period:
        repeats.votes = max(repeats.votes - _VOTES_AGAINST, -_MOST_VOTES)
    repeats.period = repeats.wait if repeats.votes >= _VOTES_NEEDED else 0.0


@formula
def _update_wait(repeats: Record, wait: float, leaps: bool) -> None:
    """A long wait that ends in one step was a steady speed, and tells no period."""
    longest = OVERDUE * repeats.wait
    bounded = min(wait, longest, SLOWEST_SPEED_PERIOD)
    if leaps and not repeats.period:
        repeats.jitter = _FIRST_JITTER * repeats.wait
        repeats.wait = bounded
    elif repeats.period and (leaps or wait < longest):
        repeats.jitter = blend(repeats.jitter, abs(bounded - repeats.wait), _WAIT_GAIN)
        repeats.wait = blend(repeats.wait, bounded, _WAIT_GAIN)
