"""Where the car is and which way it heads, from GNSS fixes and its own odometer.

Places are points in space on a spherical Earth, and headings are unit vectors, so neither the poles
nor the 180th meridian are special. Between fixes the place is carried along the heading.
"""

from __future__ import annotations

from math import cos, inf, radians, sin, sqrt

import numpy as np

from speedcast.compiled import Record, floats, formula
from speedcast.samples import Array

EARTH_RADIUS = 6.371e6
POSE = np.dtype([("place", float, (3,)), ("heading", float, (3,)), *floats("known", "odometer")])

_SAME_FIX = 0.25  # s. Latitude and longitude may come in two CAN frames.
# m, and a share of the distance. A fix must have moved about as far as the wheels, or it jumped.
_SLACK, _SLACK_SHARE = 8.0, 0.35
_AGREEING_FIXES = 2
_BASELINE = 6.0  # m. Over less, the fixes' noise would decide the heading.
_LONGEST_RECKONING = 120.0  # m. By then the road may have turned.

POSITION = np.dtype(
    [
        *((name, float, (3,)) for name in ("place", "anchor", "heading", "last")),
        *((name, float, (2,)) for name in ("degrees", "times")),
        *floats("odometer", "anchor_odometer", "last_odometer", "agreeing"),
    ]
)


@formula
def restart(position: Record) -> None:
    position.times[0] = position.times[1] = -inf
    position.odometer = position.last_odometer = position.anchor_odometer = -inf
    position.agreeing = 0.0
    for i in range(3):
        position.heading[i] = 0.0


@formula
def _distance(place: Array, point: tuple[float, float, float]) -> float:
    return sqrt(
        (place[0] - point[0]) ** 2 + (place[1] - point[1]) ** 2 + (place[2] - point[2]) ** 2
    )


@formula
def _agrees(chord: float, travelled: float) -> bool:
    return abs(chord - travelled) <= _SLACK + _SLACK_SHARE * travelled < inf


@formula
def measure(position: Record, axis: int, time: float, degrees: float, odometer: float) -> None:
    """Take a latitude (axis 0) or a longitude (axis 1)."""
    position.degrees[axis], position.times[axis] = degrees, time
    if abs(time - position.times[1 - axis]) > _SAME_FIX:
        return
    position.times[0] = position.times[1] = -inf
    north, east = radians(position.degrees[0]), radians(position.degrees[1])
    level = EARTH_RADIUS * cos(north)
    point = (level * cos(east), level * sin(east), EARTH_RADIUS * sin(north))
    chord = _distance(position.last, point)
    if chord == 0.0:  # A logger repeats a fix until the next, and so does a frozen receiver.
        return
    agrees = _agrees(chord, odometer - position.last_odometer)
    position.agreeing = position.agreeing + 1 if agrees else 0.0
    position.last_odometer = odometer
    for i in range(3):
        position.last[i] = point[i]
    if position.agreeing >= _AGREEING_FIXES:
        _accept(position, point, odometer)


@formula
def _accept(position: Record, point: tuple[float, float, float], odometer: float) -> None:
    chord, travelled = _distance(position.anchor, point), odometer - position.anchor_odometer
    continues = _agrees(chord, travelled) and travelled < _LONGEST_RECKONING
    turned = continues and min(chord, travelled) >= _BASELINE
    for i in range(3):
        if turned:
            position.heading[i] = (point[i] - position.anchor[i]) / chord
        elif not continues:
            position.heading[i] = 0.0
        if turned or not continues:
            position.anchor[i] = point[i]
        position.place[i] = point[i]
    if turned or not continues:
        position.anchor_odometer = odometer
    position.odometer = odometer


@formula
def write_pose(position: Record, odometer: float, pose: Record) -> None:
    ahead, heading = odometer - position.odometer, position.heading
    has_heading = abs(heading[0]) + abs(heading[1]) + abs(heading[2]) > 0.0
    pose.known, pose.odometer = ahead < _LONGEST_RECKONING and has_heading, odometer
    if pose.known:
        for i in range(3):
            pose.place[i], pose.heading[i] = position.place[i] + ahead * heading[i], heading[i]
