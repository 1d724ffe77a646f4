"""How what has been learned from the power is laid out in a saved adaptation.

The array `power` has the car in its first row. Its second row begins with the seconds of braking
before any charge, or -1 after one, and the filter's covariance follows. `power_history` has a car
for each minute of driving. In a file without it, the one car stands for one minute.
"""

from __future__ import annotations

import numpy as np

from speedcast.control import power_model as p
from speedcast.control.power_filter import MOST_LAG, PowerFilter
from speedcast.control.power_history import MOST_MINUTES, History
from speedcast.control.power_learning import LearnedPower
from speedcast.samples import Array

_FILTER = "power"
_HISTORY = "power_history"
NAMES = (_FILTER, _HISTORY)

_SHAPE = (2 + p.FITTED, p.LEARNED)
_CAR = np.s_[0]
_BRAKING_SECONDS = np.s_[1, 0]
_COVARIANCE = np.s_[2:, : p.FITTED]
_HAS_CHARGED = -1


def pack(learned: LearnedPower | None) -> dict[str, Array]:
    if learned is None:
        return {}
    source, values = learned.filter, np.zeros(_SHAPE)
    values[_CAR] = source.car
    values[_BRAKING_SECONDS] = _HAS_CHARGED if source.has_charged else source.braking_seconds
    values[_COVARIANCE] = source.covariance
    return {_FILTER: values, _HISTORY: np.array(learned.history.cars)}


def unpack(arrays: dict[str, Array]) -> LearnedPower | None:
    if _FILTER not in arrays:
        return None
    values = arrays[_FILTER].astype(float)
    power_filter = PowerFilter(
        car=values[_CAR],
        covariance=values[_COVARIANCE],
        has_charged=bool(values[_BRAKING_SECONDS] < 0),
        braking_seconds=max(int(values[_BRAKING_SECONDS]), 0),
    )
    cars = arrays[_HISTORY].astype(float) if _HISTORY in arrays else [power_filter.car]
    return LearnedPower(power_filter, History(tuple(cars)))


def is_sound(name: str, array: Array) -> bool:
    """Whether `pack` can have given an array of finite numbers that has one of `NAMES`."""
    if name == _FILTER:
        return array.shape == _SHAPE and _is_car(array[_CAR])
    has_shape = array.shape[1:] == (p.LEARNED,) and 0 < len(array) <= MOST_MINUTES
    return has_shape and all(map(_is_car, array))


def _is_car(car: Array) -> bool:
    return bool(car[p.DRIVE] > 0 and car[p.NOISE] > 0 and abs(car[p.LAG]) <= MOST_LAG)
