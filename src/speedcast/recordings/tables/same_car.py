"""Whether two sets of rows that run side by side come from two sensors of one car, or two cars."""

from __future__ import annotations

from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from speedcast.inputs.checks.position import METRES_PER_DEGREE
from speedcast.samples import Array

_FEWEST_ROWS = 5  # Fewer that are side by side prove nothing.
_REACH = 1.5  # Periods. A row that took another's place leaves a step of two.
_LEAST_OVERLAP = 0.2  # Share of the rows. Two cars that report at random times have 0.28.
_UNDER_WAY = 1.0  # m/s. All cars agree while they stand.
_COPY = 0.02  # m/s. Within this, one speed was written on rows of different times.
_SENSOR_ERROR = 0.25  # m/s: a step of 1 km/h, or a GNSS receiver's noise over `_AVERAGING`.
_AVERAGING = 3.0  # s. Noise averages out over it, and two cars' difference does not.
_SENSOR_SCALE = 0.04  # A speedometer or a worn tyre is off by this share.
_STEADY = 1.0  # m/s. With less spread than this, a scale cannot be told from a faster car.
_CRUISING = 0.5  # m/s. With less spread than this, the cars of a platoon agree as sensors do.
_SENSOR_LAG = 0.8  # s. A receiver lags by less, and a driver follows later.
_LAGS = np.arange(-10, 11) / 4  # s
_CAR_LENGTH = 4.0  # m
_FIX_LAG = 0.4  # s. Two receivers on one car differ by so much travel, beside its length.


class Likeness(Enum):
    NEVER_TOGETHER = auto()
    COPIES = auto()
    SENSORS = auto()
    SENSORS_OR_PLATOON = auto()
    CARS = auto()


class Source(NamedTuple):
    """The rows that have one value in a column, in order of time."""

    times: Array
    speeds: Array
    others: Array
    """The table's other measurements, a column for each; NaN where they were not read."""

    def at(self, times: Array, values: Array) -> Array:
        """One of its columns at other times, and NaN wherever it has a row missing."""
        steps = np.diff(self.times)
        if not steps.any():
            return np.full(len(times), np.nan)
        before = (np.searchsorted(self.times, times, "right") - 1).clip(0, len(steps) - 1)
        is_there = steps[before] <= _REACH * np.median(steps[steps > 0])
        return np.where(is_there, np.interp(times, self.times, values, np.nan, np.nan), np.nan)


def compare(first: Source, second: Source) -> Likeness:
    slow, fast = sorted((first, second), key=lambda source: len(source.times))
    beside = fast.at(slow.times, fast.speeds)
    in_span = (slow.times >= fast.times[0]) & (slow.times <= fast.times[-1])
    under_way = np.maximum(np.abs(slow.speeds), np.abs(beside)) > _UNDER_WAY
    if under_way.sum() < _FEWEST_ROWS or np.isfinite(beside).sum() < _LEAST_OVERLAP * in_span.sum():
        return Likeness.NEVER_TOGETHER
    at_once = np.isin(slow.times, fast.times).mean() > 0.9
    if np.percentile(np.abs(slow.speeds - beside)[under_way], 90) <= (0 if at_once else _COPY):
        return Likeness.COPIES
    slow = Source(*(values[under_way] for values in slow))
    if _are_apart(slow, fast) or not _speeds_agree(slow, fast):
        return Likeness.CARS
    return Likeness.SENSORS if slow.speeds.std() > _CRUISING else Likeness.SENSORS_OR_PLATOON


def _speeds_agree(slow: Source, fast: Source) -> bool:
    differences = np.array([_differences(slow, fast, lag) for lag in _LAGS])
    errors, spreads = np.median(np.abs(differences), axis=1), differences.std(axis=1)
    as_sensor = np.abs(_LAGS) <= _SENSOR_LAG
    by_chance = _SENSOR_ERROR / differences.shape[1]  # Some lag fits the noise of a few seconds.
    follows = spreads[as_sensor].min() > max(2 * spreads.min(), by_chance)
    return bool(errors[as_sensor].min() < _SENSOR_ERROR and not follows)


def _differences(slow: Source, fast: Source, lag: float) -> Array:
    """Those of the speeds that neither this lag, a scale nor noise explains."""
    speeds = np.interp(slow.times - lag, fast.times, fast.speeds)
    most = _SENSOR_SCALE if speeds.std() > _STEADY else _SENSOR_SCALE / 2
    scale = np.median(np.abs(slow.speeds) / np.abs(speeds).clip(min=_UNDER_WAY))
    differences = slow.speeds - np.clip(scale, 1 - most, 1 + most) * speeds
    _, windows = np.unique(slow.times // _AVERAGING, return_inverse=True)
    return np.bincount(windows, differences) / np.bincount(windows)


def _are_apart(slow: Source, fast: Source) -> bool:
    """Whether a column that advances as the car does puts the two in different places."""
    for own, other in zip(slow.others.T, fast.others.T, strict=True):
        apart = np.abs(own - fast.at(slow.times, other))
        if (known := np.isfinite(apart)).sum() < _FEWEST_ROWS:
            continue
        speeds = np.abs(slow.speeds[known])
        driven = speeds[1:] @ np.diff(slow.times[known])
        for metres in (1.0, METRES_PER_DEGREE):
            # One of two coordinates takes at least half of a straight way, in degrees of
            # longitude too.
            is_position = 0.5 * driven < metres * abs(own[known][-1] - own[known][0]) < 2 * driven
            beyond = metres * apart[known] - _FIX_LAG * speeds
            if is_position and np.median(beyond) > _CAR_LENGTH:
                return True
    return False
