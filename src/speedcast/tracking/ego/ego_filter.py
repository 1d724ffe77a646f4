"""The ego's speed and acceleration, from speed and an optional accelerometer with a bias."""

from __future__ import annotations

from math import inf, isnan

import numpy as np

from speedcast.compiled import Record, blend, floats, formula, running_mean
from speedcast.samples import Array
from speedcast.tracking import kalman
from speedcast.tracking.kalman import MEAN
from speedcast.tracking.noise import LONGEST_SPACING, NOISE, interrupt, prepare_noise, update_noise
from speedcast.tracking.state import ACCELEROMETER, DT, MAX_ACCEL, MAX_DECEL

_SPEED, _ACCEL, _BIAS = range(3)

USUAL_SPEED_NOISE = 0.03
"""m/s rms, until it has been measured."""
_FIRST_SPREADS = (
    0.05,  # m/s. The speed starts from a measurement.
    0.7,  # m/s². The acceleration starts from 0,
    0.3,  # m/s², and so does the bias.
)

# The process noise.
_FADE_TIME = 10.0  # s. Drivers hold an acceleration for about this long.
_JERK = 0.2  # m/s² per √s. Chosen for the forecast's error on the training drives.
# m/s² per √s. An accelerometer also feels the slope, which changes by a few percent in 10 s.
_BIAS_DRIFT = 0.08

# The accelerometer's own reading.
_VIBRATION_TIME = 0.1  # s over which it is smoothed.
_READING_HOLD = 1.5  # s, so that a reading at 1 Hz lasts until the next.

# A slow accelerometer cannot show its own noise. It counts for less as its misfit grows, which is
# the mean size of its innovations.
_MISFIT_MEMORY = 30.0  # Readings.
_USUAL_MISFIT = 0.3  # m/s², that of a sound sensor in town.
_MAX_MISFIT = 2.0  # m/s². No one reading counts for more.
_MISFIT_WEIGHT = 5.0  # m/s². Chosen on town/kia/train, with its accelerometer sound and shuffled.

EGO = np.dtype(
    [
        ("moments", float, kalman.SHAPE),
        ("speed_noise", NOISE),
        ("accel_noise", NOISE),
        *floats("time", "speed", "accel", "odometer"),  # The estimate.
        *floats("period"),  # The mean seconds between the ticks that a measured speed made.
        *floats("reading", "reading_time", "misfit"),  # Of the accelerometer.
    ]
)


def prepare(ego: Record) -> None:
    prepare_noise(ego["speed_noise"], spread=USUAL_SPEED_NOISE, floor=0.002)
    prepare_noise(ego["accel_noise"], spread=0.2, floor=0.1)
    ego["period"] = DT


@formula
def start(ego: Record, time: float, speed: float) -> None:
    kalman.reset(ego.moments[:], (speed, 0.0, 0.0), _FIRST_SPREADS)
    interrupt(ego.speed_noise)
    interrupt(ego.accel_noise)
    ego.time, ego.speed = time, speed
    ego.accel = 0.0
    ego.reading_time = -inf


@formula
def _predict(ego: Record, time: float) -> None:
    dt = time - ego.time
    if dt > 0.0:
        kalman.predict(ego.moments[:], dt, _SPEED, _FADE_TIME, _JERK, _BIAS_DRIFT)
        ego.odometer += (ego.speed + 0.5 * ego.accel * dt) * dt
        ego.time = time


@formula
def measure_accel(ego: Record, time: float, accel: float) -> None:
    _predict(ego, time)
    moments, dt = ego.moments[:], time - ego.reading_time
    variance = update_noise(ego.accel_noise, time, accel)
    if dt > LONGEST_SPACING:
        innovation = accel - moments[MEAN, _ACCEL] - moments[MEAN, _BIAS]
        ego.misfit = running_mean(ego.misfit, min(abs(innovation), _MAX_MISFIT), _MISFIT_MEMORY)
        variance += _MISFIT_WEIGHT * max(ego.misfit - _USUAL_MISFIT, 0.0)
    kalman.correct(moments, _ACCEL, _BIAS, accel, variance)
    ego.reading = blend(ego.reading, accel, min(abs(dt) / _VIBRATION_TIME, 1.0))
    ego.reading_time = time


@formula
def write_reading(ego: Record, row: Array, rows_left: int) -> None:
    """The filter smooths away the last half second, which the accelerometer itself still shows.

    `row` comes with the last reading, and the present one is reached in `rows_left` rows.
    """
    known, value = ACCELEROMETER.known, ACCELEROMETER.value
    if ego.time - ego.reading_time < _READING_HOLD:
        row[value] = blend(row[value], ego.reading, 1 / rows_left if row[known] else 1.0)
        row[known] = 1.0
    else:
        row[value] = row[known] = 0.0


@formula
def measure_speed(ego: Record, time: float, speed: float) -> None:
    """With a speed of NaN the estimate only moves on."""
    _predict(ego, time)
    moments = ego.moments[:]
    if not isnan(speed):
        kalman.correct(moments, _SPEED, _SPEED, speed, update_noise(ego.speed_noise, time, speed))
    if moments[MEAN, _SPEED] <= 0.0:  # Braking ends at a standstill.
        moments[MEAN, _SPEED] = 0.0
        moments[MEAN, _ACCEL] = max(moments[MEAN, _ACCEL], 0.0)
    ego.speed = moments[MEAN, _SPEED]
    ego.accel = min(max(moments[MEAN, _ACCEL], -MAX_DECEL), MAX_ACCEL)
