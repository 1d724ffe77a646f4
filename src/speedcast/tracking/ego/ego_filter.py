"""The ego's speed and acceleration, from speed and an optional accelerometer with a bias."""

from __future__ import annotations

from math import inf, isnan

import numpy as np

from speedcast.compiled import Record, floats, formula
from speedcast.samples import Array
from speedcast.tracking import kalman
from speedcast.tracking.noise import NOISE, first_guess, interrupt, variance_of
from speedcast.tracking.state import ACCELEROMETER, MAX_ACCEL, MAX_DECEL

_SPEED, _ACCEL, _BIAS = range(3)
_FADE_TIME = 10.0  # s. Drivers hold an acceleration for about this long.
_JERK = 0.2  # m/s² per √s. Chosen for the forecast's error on the training drives.
# m/s² per √s. An accelerometer also feels the slope, which changes by a few percent in 10 s.
_BIAS_DRIFT = 0.08
_VIBRATION = 0.1  # s over which an accelerometer's own reading is smoothed.
_READING_HOLD = 1.5  # s, so that a reading at 1 Hz lasts until the next.
# Readings over this many seconds apart cannot show their own noise. They count for less as their
# mean innovation, over this many of them, exceeds that of a sound sensor in town (m/s²).
_SLOW, _MISFIT_MEMORY, _USUAL_MISFIT = 0.35, 30.0, 0.3
_MISFIT_WEIGHT = 5.0  # m/s². Chosen on town/kia/train, with its accelerometer sound and shuffled.
_KNOWN, _READING = ACCELEROMETER.known, ACCELEROMETER.value

EGO = np.dtype(
    [
        ("moments", float, (4, 3)),
        ("speed_noise", NOISE),
        ("accel_noise", NOISE),
        *floats("time", "speed", "accel", "odometer", "period", "reading", "reading_time"),
        *floats("misfit"),
    ]
)


def prepare(ego: Record) -> None:
    ego["speed_noise"], ego["accel_noise"] = first_guess(0.03, 0.002), first_guess(0.2, 0.1)
    ego["period"] = 0.2


@formula
def start(ego: Record, time: float, speed: float) -> None:
    kalman.reset(ego.moments[:], (speed, 0.0, 0.0), (0.05, 0.7, 0.3))
    interrupt(ego.speed_noise)
    interrupt(ego.accel_noise)
    ego.time, ego.speed, ego.accel, ego.reading_time = time, speed, 0.0, -inf


@formula
def _move_to(ego: Record, time: float) -> None:
    dt = time - ego.time
    if dt > 0.0:
        kalman.predict(ego.moments[:], dt, _SPEED, _FADE_TIME, _JERK, _BIAS_DRIFT)
        ego.odometer += (ego.speed + 0.5 * ego.accel * dt) * dt
        ego.time = time


@formula
def measure_accel(ego: Record, time: float, accel: float) -> None:
    _move_to(ego, time)
    variance = variance_of(ego.accel_noise, time, accel)
    if time - ego.reading_time > _SLOW:
        innovation = accel - ego.moments[:][0, _ACCEL] - ego.moments[:][0, _BIAS]
        ego.misfit += (min(abs(innovation), 2.0) - ego.misfit) / _MISFIT_MEMORY
        variance += _MISFIT_WEIGHT * max(ego.misfit - _USUAL_MISFIT, 0.0)
    kalman.correct(ego.moments[:], _ACCEL, _BIAS, accel, variance)
    ego.reading += (accel - ego.reading) * min(abs(time - ego.reading_time) / _VIBRATION, 1.0)
    ego.reading_time = time


@formula
def write_reading(ego: Record, row: Array, rows_left: int) -> None:
    """The filter smooths away the last half second, which the accelerometer itself still shows."""
    known = ego.time - ego.reading_time < _READING_HOLD
    share = 1.0 / rows_left if known and row[_KNOWN] else 1.0
    row[_READING] += (known * ego.reading - row[_READING]) * share
    row[_KNOWN] = known


@formula
def measure_speed(ego: Record, time: float, speed: float) -> None:
    """With a speed of NaN the estimate only moves on."""
    _move_to(ego, time)
    moments = ego.moments[:]
    if not isnan(speed):
        kalman.correct(moments, _SPEED, _SPEED, speed, variance_of(ego.speed_noise, time, speed))
    if moments[0, _SPEED] <= 0.0:  # Braking ends at a standstill.
        moments[0, _SPEED] = 0.0
        moments[0, _ACCEL] = max(moments[0, _ACCEL], 0.0)
    ego.speed = moments[0, _SPEED]
    ego.accel = min(max(moments[0, _ACCEL], -MAX_DECEL), MAX_ACCEL)
