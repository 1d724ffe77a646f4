"""The car as it usually is: the median of what the filter found in each minute of driving.

The filter follows whatever the car is doing, and takes a long descent, a dynamometer or a heater
for the car itself. That serves the next ten seconds, but not the next drive.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from speedcast.control import power_model as p
from speedcast.samples import Array

MOST_MINUTES = 180  # An episode must last half as long to count, and a new season soon does.
_MINUTE = 60  # s

# What a car can be, with room for the filter's error. These are multiplied by DRIVE.
_RELATIVE_BOUNDS = {
    p.AUXILIARY: (-1.0, 6.0),  # kW/t. A small electric car in a hard frost takes about 5.
    p.HARD_REGEN: (-1.0, 2.0),
    p.LAUNCH: (-5.0, 10.0),
}
_ABSOLUTE_BOUNDS = {
    p.ROLLING: (0.0, 0.4),  # m/s². A gravel road takes about 0.2.
    p.DRAG: (0.0, 1.5e-3),  # m/s² at 1 m/s. A light van with a roof rack has half of this.
}
_TYPICAL_AUXILIARY = 0.75  # kW/t, for a car whose own is not known.
_CRUISE_SPEED = 15.0  # m/s. Minutes are compared by the power that their cars need to hold it.
_MOST_DEVIATION = 2.0  # In median absolute deviations, which keeps four fifths of ordinary minutes.


class History(NamedTuple):
    cars: tuple[Array, ...] = ()
    """The filter's car at the end of each minute of driving, oldest first."""
    seconds: int = _MINUTE
    """How much of the last minute has been driven."""

    def after_second(self, car: Array) -> History:
        """With one more second of driving, at the end of which the filter has found `car`."""
        if self.seconds < _MINUTE:
            earlier, seconds = self.cars[:-1], self.seconds + 1
        else:
            earlier, seconds = self.cars[1 - MOST_MINUTES :], 1
        return History((*earlier, car.copy()), seconds)

    def usual_car(self, described: Array) -> Array:
        """Values that no car can have do not count. If there are no others, `described` does."""
        cars = _ordinary(np.array(self.cars))
        drive = cars[:, p.DRIVE]
        usual: Array = np.median(cars, axis=0)
        fallback = described.copy()
        fallback[p.HARD_REGEN] = usual[p.REGEN]
        fallback[p.AUXILIARY] = _TYPICAL_AUXILIARY * usual[p.DRIVE]
        for parameter, (least, most) in (_RELATIVE_BOUNDS | _ABSOLUTE_BOUNDS).items():
            values, unit = cars[:, parameter], drive if parameter in _RELATIVE_BOUNDS else 1.0
            possible = values[(least * unit <= values) & (values <= most * unit)]
            usual[parameter] = np.median(possible) if len(possible) else fallback[parameter]
        return usual


def _ordinary(cars: Array) -> Array:
    """Without the outlying minutes. An episode's all lie on one side, and would shift a median."""
    work = p.work(cars.T, _CRUISE_SPEED, _CRUISE_SPEED, 0.0)
    power = cars[:, p.AUXILIARY] + cars[:, p.DRIVE] * work
    deviation = np.abs(power - np.median(power))
    ordinary: Array = cars[deviation <= _MOST_DEVIATION * np.median(deviation)]
    return ordinary
