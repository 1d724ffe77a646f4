"""Takes a late accelerometer at its own stamps.

A second ego filter runs as far behind as the readings are. From it the present is worked out anew,
through the speeds that have come since.
"""

from __future__ import annotations

from math import inf, nan

import numpy as np

from speedcast.compiled import Record, formula
from speedcast.tracking import history
from speedcast.tracking.ego import ego_filter

LATE = 0.06
"""s. A reading that is less late is taken as it comes."""
_LONGEST_PAUSE = 1.5  # s between readings, after which the second filter starts afresh.

LATE_ACCEL = np.dtype(
    [("settled", ego_filter.EGO), ("replayed", ego_filter.EGO), ("speeds", history.HISTORY)]
)


@formula
def restart(late: Record) -> None:
    late.settled.time, late.speeds.count = -inf, 0


@formula
def _take_speeds(ego: Record, speeds: Record, until: float) -> None:
    for number in range(max(speeds.count - history.SIZE, 0), speeds.count):
        time = speeds.times[number % history.SIZE]
        if ego.time < time <= until:
            ego_filter.measure_speed(ego, time, speeds.values[number % history.SIZE])


@formula
def measure(late: Record, ego: Record, time: float, accel: float) -> None:
    if not time - late.settled.time < _LONGEST_PAUSE:
        late.settled = ego
        ego_filter.start(late.settled, time, history.at(late.speeds, time)[0])
    _take_speeds(late.settled, late.speeds, time)
    ego_filter.measure_accel(late.settled, time, accel)


@formula
def catch_up(late: Record, ego: Record) -> None:
    """Make `replayed` what `ego` would be with the late readings, but for its odometer."""
    late.replayed = late.settled
    _take_speeds(late.replayed, late.speeds, ego.time)
    ego_filter.measure_speed(late.replayed, ego.time, nan)
    late.replayed.odometer, late.replayed.period = ego.odometer, ego.period
    late.replayed.speed_noise = ego.speed_noise
