"""The speed samples from one tick to the next, as measured: what forecasts are scored against."""

from __future__ import annotations

import numpy as np

from speedcast.compiled import Record, blend, formula, integers

_MOST = 64  # Samples. Beyond so many in a tick, each replaces the last.
RECENT_SPEEDS = np.dtype(
    [("times", float, (_MOST,)), ("speeds", float, (_MOST,)), *integers("count", "complete")]
)


@formula
def add(recent: Record, time: float, speed: float) -> None:
    if recent.complete:  # The last tick's own sample begins the next stretch.
        last = recent.count - 1
        recent.times[0], recent.speeds[0] = recent.times[last], recent.speeds[last]
        recent.count = 1
        recent.complete = False
    place = min(recent.count, _MOST - 1)
    recent.times[place], recent.speeds[place] = time, speed
    recent.count = place + 1


@formula
def speed_at(recent: Record, time: float) -> float:
    k = recent.count - 1
    while k > 1 and recent.times[k - 1] >= time:
        k -= 1
    back = min(max((recent.times[k] - time) / (recent.times[k] - recent.times[k - 1]), 0.0), 1.0)
    return blend(recent.speeds[k], recent.speeds[k - 1], back)
