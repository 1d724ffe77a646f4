"""A three-state Kalman filter in one array of `moments`: the mean, and below it the covariance."""

from __future__ import annotations

from math import exp, sqrt

from speedcast.compiled import formula
from speedcast.samples import Array

Triple = tuple[float, float, float]

SHAPE = (4, 3)
MEAN = 0
_COVARIANCE = 1  # Its first row.


@formula
def reset(moments: Array, mean: Triple, spreads: Triple) -> None:
    for i in range(3):
        moments[MEAN, i] = mean[i]
        for j in range(3):
            moments[_COVARIANCE + i, j] = spreads[i] ** 2 if i == j else 0.0


@formula
def copy(source: Array, target: Array) -> None:
    for row in range(len(source)):
        for column in range(3):
            target[row, column] = source[row, column]


@formula
def state_variance(moments: Array, state: int) -> float:
    return float(moments[_COVARIANCE + state, state])


@formula
def spread(moments: Array, state: int) -> float:
    """The standard deviation of one state."""
    return sqrt(abs(moments[_COVARIANCE + state, state]))


@formula
def integrate(moments: Array, source: int, target: int, factor: float) -> None:
    """Apply `state[target] += factor * state[source]` to the mean and the covariance."""
    for row in range(len(moments)):
        moments[row, target] += factor * moments[row, source]
    for column in range(3):
        moments[_COVARIANCE + target, column] += factor * moments[_COVARIANCE + source, column]


@formula
def predict(
    moments: Array, dt: float, speed: int, fade_time: float, jerk: float, drift: float
) -> None:
    """Move `dt` ahead, with an acceleration that fades and is driven by white jerk.

    `speed` is the speed's index, and the acceleration follows it. The remaining state, which
    drifts, is a position if it comes first and a sensor bias if it comes last.
    """
    accel = speed + 1
    has_position = speed == 1
    if has_position:
        integrate(moments, speed, 0, dt)
        integrate(moments, accel, 0, 0.5 * dt * dt)
    integrate(moments, accel, speed, dt)
    integrate(moments, accel, accel, exp(-dt / fade_time) - 1.0)
    added = jerk * jerk * dt
    moments[_COVARIANCE + speed, speed] += added * dt * dt / 3
    moments[_COVARIANCE + speed, accel] += added * dt / 2
    moments[_COVARIANCE + accel, speed] += added * dt / 2
    moments[_COVARIANCE + accel, accel] += added
    other = 0 if has_position else 2
    moments[_COVARIANCE + other, other] += drift * drift * dt


@formula
def correct(moments: Array, first: int, last: int, value: float, variance: float) -> None:
    """Take in a measurement of the sum of the states from `first` to `last`."""
    innovation = value
    c0 = c1 = c2 = 0.0  # Each state's covariance with that sum.
    for i in range(first, last + 1):
        innovation -= moments[MEAN, i]
        c0 += moments[_COVARIANCE, i]
        c1 += moments[_COVARIANCE + 1, i]
        c2 += moments[_COVARIANCE + 2, i]
    cross = (c0, c1, c2)
    innovation_variance = variance
    for i in range(first, last + 1):
        innovation_variance += cross[i]
    for i in range(3):
        moments[MEAN, i] += cross[i] * innovation / innovation_variance
        for j in range(3):
            moments[_COVARIANCE + i, j] -= cross[i] * cross[j] / innovation_variance
