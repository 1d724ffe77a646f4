"""A simulated bag with a radar's objects, a yaw rate, a pose and a path, on a winding road."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from rosbags.rosbag2 import StoragePlugin, Writer
from rosbags.typesys import Stores, get_typestore

from speedcast.samples import Array

_STEP = 0.05  # s
_TIME = np.arange(0, 90, _STEP)
_ROAD = np.arange(2000.0)  # m along it
_HEADING = 0.6 * np.sin((_ROAD - 200).clip(0) / 130) ** 2
_LANE = 3.5  # m
_STORE = get_typestore(Stores.ROS2_JAZZY)
_PROFILE = """\
ego_speed: {topic: /twist, field: twist.linear.x}
yaw_rate: {topic: /twist, field: twist.angular.z}
tracks: {topic: /objects, forward: {field: x}, left: {field: y}, rel_speed: {field: speed}%s}
"""


def write_object_lists(folder: Path) -> None:
    (folder / "objects.yaml").write_text(_PROFILE % "")
    planner = "pose: {topic: /pose}\nroute: {topic: /path}\n"
    (folder / "objects_and_path.yaml").write_text(_PROFILE % ", trust_stationary: true" + planner)
    with Writer(folder / "objects", version=8, storage_plugin=StoragePlugin.MCAP) as bag:
        links: dict[str, Any] = {}
        for topic, message in _messages():
            kind, stamp = message.__msgtype__, message.header.stamp
            if topic not in links:
                links[topic] = bag.add_connection(topic, kind, typestore=_STORE)
            bag.write(
                links[topic], stamp.sec * 10**9 + stamp.nanosec, _STORE.serialize_cdr(message, kind)
            )


def _place(along: Any, left: Any = 0.0) -> Any:
    """East and north, as a complex number."""
    centre = np.interp(along, _ROAD, np.cumsum(np.exp(1j * _HEADING)))
    return centre + 1j * left * np.exp(1j * np.interp(along, _ROAD, _HEADING))


def _traffic(driven: Array) -> Array:
    """Each object's place at each time."""
    # The lead brakes hard twice and then changes lane. The second lead brakes before it.
    knots = [0, 25, 29, 33, 40, 55, 58, 62, 66]
    gap = np.interp(_TIME, knots, [32, 32, 8, 8, 35, 35, 6, 6, 30])
    gap = np.convolve(np.pad(gap, 20, "edge"), np.ones(41) / 41, "valid")
    lead = _place(driven + gap, np.interp(_TIME, [70, 74], [0, _LANE]))
    second = _place(driven + 30 + np.interp(_TIME + 1.5, _TIME, gap))
    neighbour = _place(driven + 25 + 20 * np.sin(_TIME / 9), -_LANE)
    stopped = _place(driven[-1] + 8)
    posts = _place(_ROAD[::22], np.resize([6.0, -7.5, -5.5], len(_ROAD[::22])))
    standing = np.outer([stopped, *posts], np.ones(len(_TIME)))
    return np.vstack([lead, second, neighbour, standing])


def _messages() -> Iterator[tuple[str, Any]]:
    rng, speed = np.random.default_rng(0), 17 + 2 * np.sin(_TIME / 5)
    driven = np.cumsum(speed) * _STEP
    heading = np.interp(driven, _ROAD, _HEADING)
    seen = (_traffic(driven) - _place(driven)) * np.exp(-1j * heading)
    objects = np.stack([seen.real, seen.imag, np.gradient(abs(seen), _STEP, axis=1)], axis=-1)
    objects += rng.normal(0, 0.12, objects.shape)
    in_view = (abs(seen) < 130) & (abs(np.angle(seen)) < 0.6) & (rng.random(seen.shape) > 0.03)
    for k, yaw_rate in enumerate(np.gradient(heading, _STEP) + rng.normal(0, 0.002, len(_TIME))):
        radar, world = _header(k, "radar"), _header(k, "map")
        yield "/objects", _cloud(radar, objects[in_view[:, k], k])
        if k % 2 == 0:
            yield "/pose", _pose(world, driven[k])
        if k % 10 == 0:
            ahead = [_pose(world, driven[k] + metres) for metres in range(0, 120, 4)]
            yield "/path", _new("nav_msgs/Path", world, ahead)
        twist = _new("geometry_msgs/Twist", _vector(x=speed[k]), _vector(z=yaw_rate))
        yield "/twist", _new("geometry_msgs/TwistStamped", radar, twist)


def _new(kind: str, *fields: object) -> Any:
    return _STORE.types[kind.replace("/", "/msg/")](*fields)


def _vector(x: float = 0.0, z: float = 0.0) -> Any:
    return _new("geometry_msgs/Vector3", x, 0.0, z)


def _header(step: int, frame: str) -> Any:
    stamp = divmod(1000 * 10**9 + step * round(_STEP * 1e9), 10**9)
    return _new("std_msgs/Header", _new("builtin_interfaces/Time", *stamp), frame)


def _pose(header: Any, along: float) -> Any:
    place, half = _place(along), np.interp(along, _ROAD, _HEADING) / 2
    point = _new("geometry_msgs/Point", place.real, place.imag, 0.0)
    turn = _new("geometry_msgs/Quaternion", 0.0, 0.0, np.sin(half), np.cos(half))
    return _new("geometry_msgs/PoseStamped", header, _new("geometry_msgs/Pose", point, turn))


def _cloud(header: Any, rows: Array) -> Any:
    float32, names = 7, ("x", "y", "speed")
    fields = [
        _new("sensor_msgs/PointField", name, 4 * place, float32, 1)
        for place, name in enumerate(names)
    ]
    data = rows.astype("<f4").view(np.uint8).ravel()
    layout = 1, len(rows), fields, False, 4 * len(names), len(data)
    return _new("sensor_msgs/PointCloud2", header, *layout, data, True)
