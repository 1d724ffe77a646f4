"""Takes a late accelerometer at its own stamps.

A second ego filter runs as far behind as the readings are. From it the present is worked out anew,
through the speeds that have come since.
"""

from __future__ import annotations

from math import inf, nan

import numpy as np

from speedcast.compiled import Record, formula
from speedcast.tracking import history, kalman
from speedcast.tracking.ego import ego_filter
from speedcast.tracking.noise import interrupt

MIN_DELAY = 0.06
"""s. A reading that is less late is taken as it comes."""
_LONGEST_PAUSE = 1.5  # s between readings, after which the second filter starts afresh.

LATE_ACCEL = np.dtype([("settled", ego_filter.EGO), ("speeds", history.HISTORY)])


@formula
def restart(late: Record) -> None:
    late.settled.time = -inf
    late.speeds.count = 0


@formula
def _take_speeds(ego: Record, speeds: Record, until: float) -> None:
    for number in range(max(speeds.count - history.SIZE, 0), speeds.count):
        time = speeds.times[number % history.SIZE]
        if ego.time < time <= until:
            ego_filter.measure_speed(ego, time, speeds.values[number % history.SIZE])


@formula
def measure(late: Record, time: float, accel: float) -> None:
    if not time - late.settled.time < _LONGEST_PAUSE:
        speed, _ = history.at(late.speeds, time)
        ego_filter.start(late.settled, time, speed)
    _take_speeds(late.settled, late.speeds, time)
    ego_filter.measure_accel(late.settled, time, accel)


@formula
def catch_up(late: Record, ego: Record) -> None:
    """Put what the late readings have told into `ego`, which keeps its time and its odometer."""
    settled, now, odometer = late.settled, ego.time, ego.odometer
    kalman.copy(settled.moments[:], ego.moments[:])
    ego.time = settled.time
    ego.reading, ego.reading_time = settled.reading, settled.reading_time
    interrupt(ego.speed_noise)
    _take_speeds(ego, late.speeds, now)
    ego_filter.measure_speed(ego, now, nan)
    ego.odometer = odometer
    ego.speed_noise.variance = settled.speed_noise.variance
