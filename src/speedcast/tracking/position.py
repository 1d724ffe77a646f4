"""Where the car is and which way it heads, from GNSS fixes and its own odometer.

Places are points in space on a spherical Earth, and headings are unit vectors, so neither the poles
nor the 180th meridian are special. Between fixes the place is carried along the heading.
"""

from __future__ import annotations

from math import cos, inf, radians, sin, sqrt
from typing import NamedTuple, get_type_hints

import numpy as np

from speedcast.compiled import Record, floats, formula, integers
from speedcast.samples import Array

EARTH_RADIUS = 6.371e6  # m


class EarthPose(NamedTuple):
    """The car at a tick. Its place and heading mean nothing unless it is `known`."""

    place: Array
    heading: Array
    known: float
    odometer: float


POSE = np.dtype(
    [
        (name, float, () if kind is float else (3,))
        for name, kind in get_type_hints(EarthPose).items()
    ]
)

_SAME_FIX = 0.25  # s. Latitude and longitude may come in two CAN frames.
# A fix must have moved about as far as the wheels, or it jumped.
_SLACK = 8.0  # m
_SLACK_SHARE = 0.35  # Of the distance driven, on top of that.
_AGREEING_FIXES = 2  # In a row, before one is accepted.
_BASELINE = 6.0  # m. Over less, the fixes' noise would decide the heading.
LONGEST_RECKONING = 120.0
"""m for which the odometer alone may keep the place. By then the road may have turned."""

POSITION = np.dtype(
    [
        *floats("latitude", "latitude_time", "longitude", "longitude_time"),  # They wait to pair.
        ("last", float, (3,)),  # The last fix, accepted or not.
        ("place", float, (3,)),  # The last that was accepted.
        ("anchor", float, (3,)),  # The one from which the next heading will be taken.
        *floats("last_odometer", "place_odometer", "anchor_odometer"),  # At each of those.
        ("heading", float, (3,)),  # All 0 while it is not known.
        *integers("agreeing"),  # Fixes in a row that have moved as the wheels did.
    ]
)


@formula
def restart(position: Record) -> None:
    position.latitude_time = position.longitude_time = -inf
    position.place_odometer = position.last_odometer = position.anchor_odometer = -inf
    position.agreeing = 0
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
def measure(
    position: Record, is_latitude: bool, time: float, degrees: float, odometer: float
) -> None:
    """Take a latitude or a longitude. The second of a pair makes a fix."""
    if is_latitude:
        position.latitude, position.latitude_time = degrees, time
    else:
        position.longitude, position.longitude_time = degrees, time
    if abs(position.latitude_time - position.longitude_time) > _SAME_FIX:
        return
    position.latitude_time = position.longitude_time = -inf
    north, east = radians(position.latitude), radians(position.longitude)
    level = EARTH_RADIUS * cos(north)
    point = (level * cos(east), level * sin(east), EARTH_RADIUS * sin(north))
    chord = _distance(position.last, point)
    if chord == 0.0:  # A logger repeats a fix until the next, and so does a frozen receiver.
        return
    agrees = _agrees(chord, odometer - position.last_odometer)
    position.agreeing = position.agreeing + 1 if agrees else 0
    position.last_odometer = odometer
    for i in range(3):
        position.last[i] = point[i]
    if position.agreeing >= _AGREEING_FIXES:
        _update_heading(position, point, odometer)
        position.place_odometer = odometer
        for i in range(3):
            position.place[i] = point[i]


@formula
def _update_heading(position: Record, point: tuple[float, float, float], odometer: float) -> None:
    chord, travelled = _distance(position.anchor, point), odometer - position.anchor_odometer
    continues = _agrees(chord, travelled) and travelled < LONGEST_RECKONING
    if continues and min(chord, travelled) < _BASELINE:
        return
    for i in range(3):
        position.heading[i] = (point[i] - position.anchor[i]) / chord if continues else 0.0
        position.anchor[i] = point[i]
    position.anchor_odometer = odometer


@formula
def write_pose(position: Record, odometer: float, pose: Record) -> None:
    ahead, heading = odometer - position.place_odometer, position.heading
    has_heading = abs(heading[0]) + abs(heading[1]) + abs(heading[2]) > 0.0
    pose.known = ahead < LONGEST_RECKONING and has_heading
    pose.odometer = odometer
    if pose.known:
        for i in range(3):
            pose.place[i] = position.place[i] + ahead * heading[i]
            pose.heading[i] = heading[i]
