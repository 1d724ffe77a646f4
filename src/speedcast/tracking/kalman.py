"""A three-state Kalman filter in one array: row 0 is the mean, rows 1 to 3 the covariance."""

from __future__ import annotations

import math

from speedcast.compiled import formula
from speedcast.samples import Array

Triple = tuple[float, float, float]


@formula
def reset(moments: Array, mean: Triple, spread: Triple) -> None:
    for i in range(3):
        moments[0, i] = mean[i]
        for j in range(3):
            moments[i + 1, j] = spread[i] ** 2 if i == j else 0.0


@formula
def integrate(moments: Array, source: int, target: int, factor: float) -> None:
    """Apply `state[target] += factor * state[source]` to the mean and the covariance."""
    for row in range(4):
        moments[row, target] += factor * moments[row, source]
    for column in range(3):
        moments[target + 1, column] += factor * moments[source + 1, column]


@formula
def predict(
    moments: Array, dt: float, speed: int, fade_time: float, jerk: float, drift: float
) -> None:
    """Move `dt` ahead, with an acceleration that fades and is driven by white jerk.

    `speed` is the speed's index, and the acceleration follows it. The remaining state, which
    drifts, is a position if it comes first and a sensor bias if it comes last.
    """
    accel = speed + 1
    if speed == 1:
        integrate(moments, speed, 0, dt)
        integrate(moments, accel, 0, 0.5 * dt * dt)
    integrate(moments, accel, speed, dt)
    integrate(moments, accel, accel, math.exp(-dt / fade_time) - 1.0)
    added = jerk * jerk * dt
    moments[speed + 1, speed] += added * dt * dt / 3
    moments[speed + 1, accel] += added * dt / 2
    moments[accel + 1, speed] += added * dt / 2
    moments[accel + 1, accel] += added
    other = 0 if speed == 1 else 2
    moments[other + 1, other] += drift * drift * dt


@formula
def correct(moments: Array, first: int, last: int, value: float, variance: float) -> None:
    """Take in a measurement of the sum of the states from `first` to `last`."""
    c0 = c1 = c2 = 0.0
    for i in range(first, last + 1):
        value -= moments[0, i]
        c0, c1, c2 = c0 + moments[1, i], c1 + moments[2, i], c2 + moments[3, i]
    cross = (c0, c1, c2)
    for i in range(first, last + 1):
        variance += cross[i]
    for i in range(3):
        moments[0, i] += cross[i] * value / variance
        for j in range(3):
            moments[i + 1, j] -= cross[i] * cross[j] / variance
