"""The radar's aim, by least squares on how standing objects move sideways on straights.

While the ego travels `t` metres and turns by `turn`, a standing object `x` metres ahead moves by

    dy = -turn * x - aim * t

if the radar reports every bearing `aim` too far to the left. The yaw-rate sensor gives the turn,
but for its bias, which is fitted too. Without it, objects at different distances tell the turn
from the aim, only more slowly.
"""

from __future__ import annotations

from math import radians, sqrt

import numpy as np

from speedcast.compiled import ramp
from speedcast.samples import Array

_AIM_PRIOR = radians(2.0)  # The standard deviation of how radars are mounted.
_BIAS_PRIOR = 0.004  # rad/s. That of a yaw-rate sensor's bias.
_TURN_NOISE = 0.001  # rad. That of the turn that the sensor gives for one step.
_KEPT = 0.997  # Of the evidence, at each step: at five a second, it fades over a minute.
_FEWEST_STEPS = 15  # Fewer may all be of two cars that creep sideways.
_IGNORED = radians(0.2)  # An error that is not surely more than this is left alone,
_CORRECTED = radians(0.6)  # and one that is surely more than this is corrected in full.


class Aim:
    def __init__(self) -> None:
        self.correction = 0.0
        """In rad: what to take off each bearing."""
        self.least_error = 0.0
        """In rad: the estimate's size less two standard deviations."""
        self._steps = 0
        # The normal equations of the aim and the bias, with their right side as a third column.
        self._normal = np.zeros((3, 3))

    def add(
        self, x: Array, dy: Array, weight: Array, seconds: float, travel: float, turn: float | None
    ) -> None:
        """Take one step's objects. `turn` is the sensor's, and `weight` one over dy's variance."""
        terms = np.array([np.full(len(x), -travel), seconds * x, dy + (turn or 0.0) * x])
        weighted = terms * weight
        # This step's own error of the turn is eliminated, as a Schur complement.
        coupling = weighted @ x
        turn_information = weight @ x**2 + (0.0 if turn is None else _TURN_NOISE**-2)
        self._normal *= _KEPT
        self._normal += weighted @ terms.T - coupling[:, None] * (coupling / turn_information)
        self._steps += 1
        if self._steps >= _FEWEST_STEPS:
            self._solve()

    def _solve(self) -> None:
        (aim_aim, aim_bias, aim_side), (_, bias_bias, bias_side), _ = self._normal.tolist()
        share = aim_bias / (bias_bias + _BIAS_PRIOR**-2)
        information = aim_aim + _AIM_PRIOR**-2 - share * aim_bias
        aim = (aim_side - share * bias_side) / information
        self.least_error = abs(aim) - 2 / sqrt(information)
        self.correction = aim * ramp(self.least_error, _CORRECTED, _IGNORED)
