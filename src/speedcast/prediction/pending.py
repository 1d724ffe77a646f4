"""Pairs the last 10 s of forecasts with their outcomes, for everything that learns.

Whoever learns keeps what it needs of each forecast under `entry`, and reads the outcomes that have
just come in. Speed may come at any rate: an outcome is the measured speed, interpolated in time.
"""

from __future__ import annotations

import numpy as np

from speedcast.compiled import Record, blend, floats, formula, integers
from speedcast.limits import SAME_MOMENT
from speedcast.tracking import state as s
from speedcast.tracking.ego import recent_speeds

ENTRIES = s.STEPS + 14
"""The forecasts that are kept: those of one horizon, and of `_LONGEST_WAIT` after it."""
SPARE_ENTRY = ENTRIES
"""For the records of a rollout that nothing is to be learned from."""
PARKED_SPEED = 0.05
"""m/s. A parked car is always right, and teaches nothing about a moving one."""

_LONGEST_WAIT = 2.2  # s. The entries last no longer.
# At a low rate each forecast stands for several ticks, and learning must keep its pace.
_MOST_TICKS = 5  # As at 1 Hz. A longer interval counts as this.
_RATE_SHARE = 0.1  # Of each new interval in the running mean of those ticks.
_LOW_RATE_TICKS = 1.5  # Beyond this, forecasts are too few to be thinned.
_STRIDES = np.array([1, 2, 2, 4, 4, 4, 4, 4, 4, 4])  # By horizon: one in so many is learned from.
_MOST_OUTCOMES = ENTRIES * s.SECONDS
PENDING = np.dtype(
    [
        ("times", float, (ENTRIES,)),  # Of each entry's origin.
        ("next", np.int64, (s.SECONDS,)),  # For each horizon, the oldest forecast still open.
        *integers("issued"),  # The forecasts since the last fault, the present one included.
        *integers("tick", "entry"),  # Of the present forecast.
        *floats("time"),  # Of its origin.
        *floats("sample_weight"),  # The ticks that each forecast stands for.
        *integers("count"),  # The outcomes that have just come in. They begin the next three.
        ("entries", np.int64, (_MOST_OUTCOMES,)),
        ("horizons", np.int64, (_MOST_OUTCOMES,)),  # 0 for 1 s, and so on.
        ("speeds", float, (_MOST_OUTCOMES,)),
    ]
)


@formula
def advance(pending: Record, time: float, tick: int, recent: Record) -> None:
    """List the outcomes up to `time`, and open an entry for the forecast of this tick."""
    ticks = tick - pending.tick
    if 0 < ticks <= s.STEPS:
        pending.sample_weight = blend(pending.sample_weight, min(ticks, _MOST_TICKS), _RATE_SHARE)
    else:  # A fault lies between, or this is another drive.
        pending.sample_weight = 1.0
        pending.issued = 0
        for h in range(s.SECONDS):
            pending.next[h] = 0
    _list_outcomes(pending, time, recent)
    pending.time, pending.tick = time, tick
    pending.entry = pending.issued % ENTRIES
    pending.times[pending.entry] = time
    pending.issued += 1


@formula
def _list_outcomes(pending: Record, time: float, recent: Record) -> None:
    # While a slow sensor only repeats itself, an outcome waits for its next fresh speed.
    measured = max(recent.times[recent.count - 1], time - _LONGEST_WAIT)
    pending.count = 0
    for h in range(s.SECONDS):
        while pending.next[h] < pending.issued:
            entry = pending.next[h] % ENTRIES
            due = pending.times[entry] + h + 1
            if due > measured + SAME_MOMENT:
                break
            pending.entries[pending.count], pending.horizons[pending.count] = entry, h
            pending.speeds[pending.count] = recent_speeds.speed_at(recent, due)
            pending.count += 1
            pending.next[h] += 1


@formula
def thinned_weight(pending: Record, i: int) -> float:
    """The ticks that outcome `i` stands for, if only some are learned from; 0 for the others.

    Forecasts 0.2 s apart share nearly all of a long horizon's error.
    """
    h = pending.horizons[i]
    stride = 1 if pending.sample_weight > _LOW_RATE_TICKS else _STRIDES[h]
    return float(pending.sample_weight * stride) if (pending.entries[i] + h) % stride == 0 else 0.0
