"""The ego's speed and acceleration, from speed and an optional accelerometer with a bias."""

from __future__ import annotations

import numpy as np

from speedcast.compiled import Record, formula
from speedcast.tracking import kalman
from speedcast.tracking.noise import NOISE, first_guess, interrupt, variance_of
from speedcast.tracking.state import MAX_ACCEL, MAX_DECEL

_SPEED, _ACCEL, _BIAS = range(3)
_FADE_TIME = 10.0
_JERK = 0.2
# An accelerometer also feels the road's slope, which changes by a few percent in ten seconds.
_BIAS_DRIFT = 0.08

_FILTER = np.dtype(
    [
        ("moments", float, (4, 3)),
        ("speed_noise", NOISE),
        ("accel_noise", NOISE),
        *((name, float) for name in ("time", "speed", "accel", "odometer", "period")),
    ]
)


def new() -> Record:
    ego = np.zeros(1, _FILTER)
    ego["speed_noise"], ego["accel_noise"] = first_guess(0.03, 0.002), first_guess(0.2, 0.1)
    ego["period"] = 0.2
    return ego


@formula
def start(ego: Record, time: float, speed: float) -> None:
    kalman.reset(ego.moments, (speed, 0.0, 0.0), (0.05, 0.7, 0.3))
    interrupt(ego.speed_noise)
    interrupt(ego.accel_noise)
    ego.time, ego.speed, ego.accel = time, speed, 0.0


@formula
def _move_to(ego: Record, time: float) -> None:
    dt = time - ego.time
    if dt > 0.0:
        kalman.predict(ego.moments, dt, _SPEED, _FADE_TIME, _JERK, _BIAS_DRIFT)
        ego.odometer += (ego.speed + 0.5 * ego.accel * dt) * dt
        ego.time = time


@formula
def measure_accel(ego: Record, time: float, accel: float) -> None:
    _move_to(ego, time)
    kalman.correct(ego.moments, _ACCEL, _BIAS, accel, variance_of(ego.accel_noise, time, accel))


@formula
def measure_speed(ego: Record, time: float, speed: float) -> None:
    _move_to(ego, time)
    moments = ego.moments
    kalman.correct(moments, _SPEED, _SPEED, speed, variance_of(ego.speed_noise, time, speed))
    if moments[0, _SPEED] <= 0.0:  # Braking ends at a standstill.
        moments[0, _SPEED] = 0.0
        moments[0, _ACCEL] = max(moments[0, _ACCEL], 0.0)
    ego.speed = moments[0, _SPEED]
    ego.accel = min(max(moments[0, _ACCEL], -MAX_DECEL), MAX_ACCEL)
