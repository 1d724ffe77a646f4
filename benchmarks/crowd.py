"""Simulated object lists of a crowded freeway, as costly to decode as Autoware's.

Autoware's messages are not on PyPI. In their place, each object is a point of a
MultiDOFJointTrajectory, whose further transforms stand for two predicted paths.
"""

from __future__ import annotations

import struct

import numpy as np
from rosbags.typesys import Stores, get_typestore

from speedcast.ros.stamps import split

SPEED_TYPE = "geometry_msgs/msg/TwistStamped"
OBJECTS_TYPE = "trajectory_msgs/msg/MultiDOFJointTrajectory"
OBJECTS, TRANSFORMS = 60, 63
SPEED_RATE, SPEEDS_PER_SCAN = 50, 5
PROFILE = f"""
ego_speed: {{topic: /can/speed, type: {SPEED_TYPE}, field: twist.linear.x}}
yaw_rate: {{topic: /can/speed, field: twist.angular.z}}
tracks:
  topic: objects
  type: {OBJECTS_TYPE}
  field: points
  forward: {{field: "transforms[0].translation.x"}}
  left: {{field: "transforms[0].translation.y"}}
  rel_speed: {{field: "velocities[0].linear.x"}}
"""
STORE = get_typestore(Stores.ROS2_HUMBLE)

_LANES, _LANE_WIDTH = 5, 3.6
_NEAREST, _FURTHEST = 25.0, 200.0  # m
_SWING, _SWING_TIME = 3.0, 4.0  # m by which each car moves to and fro, and s for a radian of that.
_MARK = 12345.678  # Found again in the bytes, to learn where the numbers lie.


def _new(name: str, *values: object) -> object:
    package, kind = name.split("/")
    return STORE.types[f"{package}/msg/{kind}"](*values)


def _vector(x: float = 0.0, y: float = 0.0) -> object:
    return _new("geometry_msgs/Vector3", x, y, 0.0)


def _header() -> object:
    return _new("std_msgs/Header", _new("builtin_interfaces/Time", 0, 0), "base_link")


class _Template:
    """A serialised message, whose stamp and marked numbers are written anew for each sending."""

    def __init__(self, message: object, kind: str) -> None:
        self._data = bytearray(STORE.serialize_cdr(message, kind))
        self._numbers = np.frombuffer(self._data, "<f8", (len(self._data) - 4) // 8, 4)
        self._marks = np.flatnonzero(self._numbers == _MARK)

    def fill(self, time: float, values: object) -> bytes:
        struct.pack_into("<iI", self._data, 4, *split(time))
        self._numbers[self._marks] = values
        return bytes(self._data)


class Crowd:
    def __init__(self, objects: int = OBJECTS, transforms: int = TRANSFORMS) -> None:
        twist = _new("geometry_msgs/Twist", _vector(_MARK), _vector())
        turn = _new("geometry_msgs/Quaternion", 0.0, 0.0, 0.0, 1.0)
        places = [_new("geometry_msgs/Transform", _vector(_MARK, _MARK), turn)]
        places += [_new("geometry_msgs/Transform", _vector(), turn)] * (transforms - 1)
        no_time = _new("builtin_interfaces/Duration", 0, 0)
        point = _new("trajectory_msgs/MultiDOFJointTrajectoryPoint", places, [twist], [], no_time)
        scan = _new("trajectory_msgs/MultiDOFJointTrajectory", _header(), [], [point] * objects)
        self._scan = _Template(scan, OBJECTS_TYPE)
        self._speed = _Template(_new("geometry_msgs/TwistStamped", _header(), twist), SPEED_TYPE)
        self._forward = np.linspace(_NEAREST, _FURTHEST, objects)
        self._lanes = (np.arange(objects) + _LANES // 2) % _LANES - _LANES // 2

    def speed(self, time: float) -> bytes:
        return self._speed.fill(time, 20 + np.sin(time / 10))

    def scan(self, time: float) -> bytes:
        phase = time / _SWING_TIME + self._lanes
        forward, rel_speed = _SWING * np.sin(phase), _SWING / _SWING_TIME * np.cos(phase)
        values = self._forward + forward, _LANE_WIDTH * self._lanes, rel_speed
        return self._scan.fill(time, np.column_stack(values).ravel())
