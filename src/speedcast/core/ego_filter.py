"""The ego's speed and acceleration."""

from __future__ import annotations

import numpy as np

from speedcast.core import kalman
from speedcast.core.noise import Noise
from speedcast.core.transition import MAX_ACCEL, MAX_DECEL

_SPEED, _ACCEL, _BIAS = range(3)
_FADE_TIME = 10.0
_JERK = 0.2
# An accelerometer also feels the road's slope, which changes by a few percent in ten seconds.
_BIAS_DRIFT = 0.08


class EgoFilter:
    """Fuses speed with an optional accelerometer, whose bias it learns."""

    def __init__(self) -> None:
        self._belief = np.zeros((4, 3))
        self._speed_noise = Noise(guess=0.03, floor=0.002)
        self._accel_noise = Noise(guess=0.2, floor=0.1)
        self._time = 0.0
        self.speed = self.accel = self.odometer = 0.0

    def start(self, time: float, speed: float) -> None:
        kalman.reset(self._belief, (speed, 0.0, 0.0), (0.05, 0.7, 0.3))
        self._speed_noise.interrupt()
        self._accel_noise.interrupt()
        self._time, self.speed, self.accel = time, speed, 0.0

    def _move_to(self, time: float) -> None:
        dt = time - self._time
        if dt > 0.0:
            kalman.predict(self._belief, dt, _SPEED, _FADE_TIME, _JERK, _BIAS_DRIFT)
            self.odometer += (self.speed + 0.5 * self.accel * dt) * dt
            self._time = time

    def measure_accel(self, time: float, accel: float) -> None:
        self._move_to(time)
        kalman.correct(self._belief, _ACCEL, _BIAS, accel, self._accel_noise.update(time, accel))

    def measure_speed(self, time: float, speed: float) -> None:
        self._move_to(time)
        belief = self._belief
        kalman.correct(belief, _SPEED, _SPEED, speed, self._speed_noise.update(time, speed))
        if belief.item(0, _SPEED) <= 0.0:  # Braking ends at a standstill.
            belief[0, _SPEED] = 0.0
            belief[0, _ACCEL] = max(belief.item(0, _ACCEL), 0.0)
        self.speed = belief.item(0, _SPEED)
        self.accel = min(max(belief.item(0, _ACCEL), -MAX_DECEL), MAX_ACCEL)
