"""Pairs the last 10 s of forecasts with their outcomes, for everything that learns.

Whoever learns keeps what it needs of each forecast under `entry`, and reads the outcomes that have
just come in. Speed may come at any rate: an outcome is the measured speed, interpolated in time.
"""

from __future__ import annotations

import numpy as np

from speedcast.compiled import Record, floats, formula, integers
from speedcast.tracking import state as s
from speedcast.tracking.ego import recent_speeds

ENTRIES = s.STEPS + 14
SPARE_ENTRY = ENTRIES
"""For the records of a rollout that nothing is to be learned from."""
PARKED_SPEED = 0.05
"""m/s. A parked car is always right, and teaches nothing about a moving one."""

_ROUNDING = 1e-3  # s
_LONGEST_WAIT = 2.2  # s. The entries last no longer.
_MOST = ENTRIES * s.SECONDS
PENDING = np.dtype(
    [
        ("times", float, (ENTRIES,)),
        ("next", np.int64, (s.SECONDS,)),  # For each horizon, the oldest forecast still open.
        *integers("issued", "tick", "entry", "count"),
        *floats("time", "sample_weight"),  # The ticks that each forecast stands for.
        # The first `count` of these are the outcomes that have just come in.
        ("entries", np.int64, (_MOST,)),
        ("horizons", np.int64, (_MOST,)),
        ("speeds", float, (_MOST,)),
    ]
)


@formula
def advance(pending: Record, time: float, tick: int, recent: Record) -> None:
    """List the outcomes up to `time`, and open an entry for the forecast of this tick."""
    steps, pending.count = tick - pending.tick, 0
    broken = not 0 < steps <= s.STEPS  # A fault lies between, or this is another drive.
    if broken:
        pending.issued, pending.sample_weight = 0, 1.0
    else:  # At a low rate each forecast stands for several ticks, and learning must keep its pace.
        pending.sample_weight += 0.1 * (min(steps, 5) - pending.sample_weight)
    # While a slow sensor only repeats itself, an outcome waits for its next fresh speed.
    measured = max(recent.times[recent.count - 1], time - _LONGEST_WAIT)
    for h in range(s.SECONDS):
        if broken:
            pending.next[h] = 0
        while pending.next[h] < pending.issued:
            entry = pending.next[h] % ENTRIES
            due = pending.times[entry] + h + 1
            if due > measured + _ROUNDING:
                break
            pending.entries[pending.count], pending.horizons[pending.count] = entry, h
            pending.speeds[pending.count] = recent_speeds.speed_at(recent, due)
            pending.count += 1
            pending.next[h] += 1
    pending.time, pending.tick = time, tick
    pending.entry = pending.issued % ENTRIES
    pending.times[pending.entry] = time
    pending.issued += 1


@formula
def thinned_weight(pending: Record, i: int) -> float:
    """The ticks that outcome `i` stands for, if only some are learned from; 0 for the others.

    Forecasts 0.2 s apart share nearly all of a long horizon's error.
    """
    h = pending.horizons[i]
    stride = 1 if h == 0 or pending.sample_weight > 1.5 else 2 if h < 3 else 4
    return float(pending.sample_weight * stride) if (pending.entries[i] + h) % stride == 0 else 0.0
