"""What the objects that stand by the road tell of the ego's motion, and of the radar itself.

While the ego travels `t` metres and turns by `turn`, a standing object at (x, y) moves by

    dx = -t + turn * y        dy = -turn * x

So two such objects give the yaw rate. Their closing speed checks the speedometer, and what a turn
cannot explain of dy shows the radar's `aim`.
"""

from __future__ import annotations

from collections import deque
from math import inf, nan
from statistics import median
from typing import NamedTuple

import numpy as np

from speedcast.samples import Array
from speedcast.tracking.leads.aim import Aim
from speedcast.tracking.leads.objects import MOVING_SPEED
from speedcast.tracking.leads.scan import Scan

SPEEDOMETER_ERROR = 0.08
"""The share by which the ego's speed may be off, until it has been checked."""

_SHORTEST_STEP = 0.19  # s between the scans that are compared, for motion to show through noise.
_LONGEST_STEP = 0.6  # s. Over more, one post is taken for another.
_LEAST_SPEED = 5.0  # m/s. Slower, a step is no longer than the noise of a distance.
_NEAREST = 5.0  # m. Nearer, the point that reflects slides along an object.
_FURTHEST = 100.0  # m
_MOST_POINTS = 256  # A denser cloud has no points that can be told apart.

_ALONG_GATE = 0.6  # m by which dx may be off, beside the speedometer's error.
_MOST_LATERAL_ACCEL = 6.0  # m/s². It bounds the turn, and so the gate for dy.
_MOST_YAW_RATE = 0.6  # rad/s
_SIDEWAYS_NOISE = 0.1  # m rms of dy,
_BEARING_NOISE = 0.003  # and rad rms on top of that.
_AGREEING_SHARE = 0.6  # Of the matched objects, so many must show the same turn.

# 1/m. In a sharper bend, a radar ahead of the rear axle moves sideways as a misaimed one seems to.
_STRAIGHT = 0.002
_AGREEING_RATES = 0.06  # rad/s. A sensor further from the radar's yaw rate is no help to the aim.

_MAX_BEARING = 0.2  # rad. Within it, a range rate is the speed along the road to within 2 %.
_SCALE_READINGS = 100  # The speedometer's scale is the median of so many,
_FEWEST_SCALE_READINGS = 10  # and is used from so many on.
_SCALE_ERROR = 0.02  # What the scale may then still be off by, beside the readings' spread.


class _Steps(NamedTuple):
    """Of each object that two scans share, in metres."""

    x: Array
    dy: Array


class Roadside:
    """`axle` is the metres from the front bumper back to the point about which the car turns."""

    def __init__(self, axle: float) -> None:
        self.yaw_rate = 0.0
        """In rad/s, positive to the radar's left."""
        self.age = inf
        """Seconds since that was measured."""
        self.aim = Aim()
        self.speed_margin = SPEEDOMETER_ERROR
        """The share of the ego's speed at which a standing object may seem to move off."""
        self._axle = axle
        self._since = inf  # s since the scan that the next is compared with.
        self._travel = 0.0  # m since then.
        self._sensor_turn = 0.0  # rad since then; NaN if the sensor was of no use.
        self._x = self._y = np.empty(0)
        self._scales: deque[float] = deque(maxlen=_SCALE_READINGS)

    def update(self, step: float, speed: float, sensor: float | None, scan: Scan) -> bool:
        """Take a scan that is `step` seconds after the last. True if it measured the yaw rate.

        `sensor` is the yaw-rate sensor's reading, if it is believed.
        """
        self.age += step
        self._since += step
        self._travel += speed * step
        self._sensor_turn += nan if sensor is None else sensor * step
        if self._since < _SHORTEST_STEP or speed < _LEAST_SPEED:
            return False
        return self._measure(scan, speed)

    @np.errstate(all="ignore")  # An absurd number fails every comparison, and so drops out.
    def _measure(self, scan: Scan, speed: float) -> bool:
        standing = _standing(scan, speed) if scan.size > 1 else scan
        is_measured = self._compare(standing, speed)
        if is_measured:
            self._check_speedometer(standing, speed)
        self._since = self._travel = self._sensor_turn = 0.0
        self._x, self._y = standing.forward + self._axle, standing.left
        return is_measured

    def _compare(self, standing: Scan, speed: float) -> bool:
        seconds, travel = self._since, self._travel
        if seconds > _LONGEST_STEP or min(len(self._x), standing.size) < 2:
            return False
        most_turn = seconds * min(_MOST_YAW_RATE, _MOST_LATERAL_ACCEL / speed)
        now = standing.forward + self._axle, standing.left
        drift = self.aim.correction * travel
        if (steps := _agreeing(_match(self._x, self._y, *now, travel, most_turn), drift)) is None:
            return False
        x, dy = steps
        weight = _noise(x) ** -2
        turn = -float((weight * x) @ (dy + drift) / (weight @ x**2))
        self.yaw_rate, self.age = turn / seconds, 0.0
        sensor_agrees = abs(turn - self._sensor_turn) < _AGREEING_RATES * seconds
        if abs(self._sensor_turn if sensor_agrees else turn) < _STRAIGHT * travel:
            self.aim.add(
                x, dy, weight, seconds, travel, self._sensor_turn if sensor_agrees else None
            )
        return True

    def _check_speedometer(self, standing: Scan, speed: float) -> None:
        bearing = np.abs(standing.left) / standing.forward
        ahead = (bearing < _MAX_BEARING) & ~np.isnan(standing.rel_speed)
        # Halfway between what a range rate and a speed along the road would be.
        closing = -standing.rel_speed[ahead] * (1 + bearing[ahead] ** 2 / 4)
        self._scales.extend((closing / speed).tolist())
        if len(self._scales) >= _FEWEST_SCALE_READINGS:
            scales = sorted(self._scales)
            scale, lowest = median(scales), scales[len(scales) // 10]
            margin = 1 - scale + max(_SCALE_ERROR, 2 * (scale - lowest))
            self.speed_margin = min(margin, SPEEDOMETER_ERROR)


def _noise(x: Array) -> Array:
    return _SIDEWAYS_NOISE + _BEARING_NOISE * x


def _standing(scan: Scan, speed: float) -> Scan:
    """The objects that close as standing ones do. With no speed, `_match` alone finds them."""
    distance = np.hypot(scan.forward, scan.left)
    leeway = MOVING_SPEED + SPEEDOMETER_ERROR * speed
    oncoming = scan.rel_speed < -speed - leeway
    moving = scan.rel_speed > -speed * scan.forward / distance + leeway
    usable = (scan.forward > _NEAREST) & (distance < _FURTHEST) & ~(oncoming | moving)
    return scan.select(usable if np.count_nonzero(usable) <= _MOST_POINTS else slice(0))


def _match(
    last_x: Array, last_y: Array, x: Array, y: Array, travel: float, most_turn: float
) -> _Steps:
    """Pair the points that some turn takes into each other, where there is only one way to."""
    last_x, last_y = last_x[:, None], last_y[:, None]
    middle_x, dy = (x + last_x) / 2, y - last_y
    turn = -dy / middle_x
    along = x - last_x + travel - turn * (y + last_y) / 2
    fits = np.abs(along) < _ALONG_GATE + SPEEDOMETER_ERROR * travel
    fits &= np.abs(dy) < most_turn * middle_x + 3 * _noise(middle_x)
    fits &= (fits.sum(axis=0) == 1) & (fits.sum(axis=1, keepdims=True) == 1)
    return _Steps(middle_x[fits], dy[fits])


def _agreeing(steps: _Steps, drift: float) -> _Steps | None:
    """The steps that show about the median turn, if most do. `drift` is the aim's part of dy."""
    if len(steps.x) < 2:
        return None
    dy = steps.dy + drift
    agree = np.abs(dy - median((dy / steps.x).tolist()) * steps.x) < 3 * _noise(steps.x)
    if np.count_nonzero(agree) < max(2, _AGREEING_SHARE * len(agree)):
        return None
    return _Steps(steps.x[agree], steps.dy[agree])
