"""A forecast as ROS messages: trajectories, and markers for RViz."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from builtin_interfaces.msg import Duration
from geometry_msgs.msg import Point
from rclpy.serialization import serialize_message
from std_msgs.msg import ColorRGBA, Header
from trajectory_msgs.msg import JointTrajectory, JointTrajectoryPoint
from visualization_msgs.msg import Marker, MarkerArray

from speedcast.control.warning import Threat
from speedcast.prediction.forecast import Forecast
from speedcast.ros.settings import Settings
from speedcast.ros.stamps import split
from speedcast.samples import Array
from speedcast.tracking.state import DT, SECONDS, STEPS

JOINTS = ("ego", "ego_lower", "ego_upper", "lead")
_EGO, _LOWER, _UPPER, _LEAD = map(JOINTS.index, ("ego", "ego_lower", "ego_upper", "lead"))
_BOUNDS = slice(_LOWER, _UPPER + 1)
POWER_JOINTS = ("power", "power_lower", "power_upper")

_CDR_HEADER = 4  # Values are aligned from the end of it. The stamp comes first.
_TAIL = 12  # After the last acceleration: an empty array and a duration.
# Integrates speeds at every step into distances, by the trapezoid rule.
_DISTANCE = DT / 2 * (np.tri(STEPS + 1) + np.tri(STEPS + 1, k=-1)).T
_DISTANCE[0] -= DT / 2
# Differences speeds into the acceleration of the step that ends at each.
_SLOPE = (np.eye(STEPS + 1) - np.eye(STEPS + 1, k=1)) / DT

HEIGHT_PER_SPEED = 0.2
"""Metres of height for each m/s."""

_CAR_LENGTH = 4.5  # m
_CAR_WIDTH = 1.8  # m
_CAR_HEIGHT = 1.5  # m
# s. Long enough for speed at 1 Hz, and short enough that a dead node leaves no picture standing.
_LIFETIME = 2
# Red, green, blue and opacity.
_BLUE = (0.1, 0.5, 1.0, 1.0)
_PALE_BLUE = (0.5, 0.75, 1.0, 0.7)
_GREEN = (0.2, 0.8, 0.3, 0.8)
_GREY = (0.6, 0.6, 0.6, 0.5)
_RED = (1.0, 0.15, 0.1, 0.9)


class ForecastMessage:
    """Building a message costs more than the forecast in it, so one is serialised once, with a
    marker in place of each number, and after that only the numbers are overwritten.
    """

    def __init__(self, settings: Settings, with_lead: bool) -> None:
        joints = JOINTS if with_lead else JOINTS[:_LEAD]
        stride = round(settings.horizon_step / DT)
        steps = range(0 if settings.include_origin else stride, STEPS + 1, stride)
        self._needs_lead_accel = with_lead and settings.include_origin
        self._table = np.zeros((3, len(joints), STEPS + 1))
        self._positions, self._speeds, self._accels = self._table
        markers = np.pi + np.arange(self._table.size).reshape(self._table.shape)
        message = JointTrajectory(joint_names=joints)
        message.header.frame_id = settings.frame_id
        for step in steps:
            sec, nanosec = split(round(step * DT, 6))
            point = JointTrajectoryPoint(time_from_start=Duration(sec=sec, nanosec=nanosec))
            point.positions, point.velocities, point.accelerations = markers[:, :, step].tolist()
            message.points.append(point)
        self._bytes = bytearray(serialize_message(message))
        count = (len(self._bytes) - _CDR_HEADER) // 8
        self._stamp = np.frombuffer(self._bytes, np.int32, 2, _CDR_HEADER)
        self._numbers = np.frombuffer(self._bytes, np.float64, count, _CDR_HEADER)
        # rclpy's buffer ends in junk, which may hold markers too, and which strict readers refuse.
        place_of = {number: place for place, number in [*enumerate(self._numbers.tolist())][::-1]}
        used = markers[:, :, steps].ravel()
        self._places = np.array([place_of[marker] for marker in used.tolist()])
        self._cells = np.searchsorted(markers.ravel(), used)
        self._size = _CDR_HEADER + 8 * (int(self._places.max()) + 1) + _TAIL

    def of(self, forecast: Forecast) -> bytes:
        path = forecast.trajectory
        positions, speeds, accels = self._positions, self._speeds, self._accels
        positions[_EGO], speeds[_EGO] = path.position, path.speed
        speeds[_LOWER], speeds[_UPPER] = path.lower, path.upper
        positions[_BOUNDS] = speeds[_BOUNDS] @ _DISTANCE
        if path.lead_speed is not None:
            positions[_LEAD], speeds[_LEAD] = path.lead_position, path.lead_speed
        np.matmul(speeds, _SLOPE, out=accels)
        accels[_EGO] = path.accel
        accels[_BOUNDS, 0] = path.accel[0]
        if self._needs_lead_accel:
            accels[_LEAD, 0] = forecast.state.lead_accel
        self._numbers[self._places] = self._table.take(self._cells)
        self._stamp[:] = split(forecast.time)
        return bytes(self._bytes[: self._size])


def _each_second(header: Header, joints: Sequence[str], **fields: Array) -> JointTrajectory:
    """Each of `fields` has a row for each joint, and a column for each horizon."""
    message = JointTrajectory(header=header, joint_names=list(joints))
    for column in range(SECONDS):
        values = {name: rows[:, column].tolist() for name, rows in fields.items()}
        delay = Duration(sec=column + 1)
        message.points.append(JointTrajectoryPoint(time_from_start=delay, **values))
    return message


def scenarios_of(forecast: Forecast, _: Threat, header: Header) -> JointTrajectory:
    speeds = forecast.scenarios
    joints = [f"scenario_{number}" for number in range(len(speeds))]
    positions = speeds.cumsum(axis=1) + (forecast.state.ego_speed - speeds) / 2  # By trapezoids.
    return _each_second(header, joints, positions=positions, velocities=speeds)


def power_of(forecast: Forecast, _: Threat, header: Header) -> JointTrajectory:
    energy = forecast.energy
    powers = np.array([getattr(energy, joint) for joint in POWER_JOINTS])
    message = _each_second(header, POWER_JOINTS, effort=powers)
    message.points[-1].positions = list(
        map(float, (energy.net, energy.net_lower, energy.net_upper))
    )
    return message


def markers_of(forecast: Forecast, threat: Threat, header: Header) -> MarkerArray:
    """Speed is drawn as height above the road ahead."""

    def marker(name: str, kind: int, colour: tuple[float, ...]) -> Marker:
        made = Marker(ns=name, type=kind, action=Marker.ADD, frame_locked=True)
        made.color = ColorRGBA(**dict(zip("rgba", colour, strict=True)))
        made.header = header
        made.lifetime.sec = _LIFETIME
        made.pose.orientation.w = 1.0
        return made

    path, state, markers = forecast.trajectory, forecast.state, []
    ahead = path.position.tolist()
    for name, speeds, colour, width in (
        ("forecast", path.speed, _BLUE, 0.3),
        ("lower", path.lower, _PALE_BLUE, 0.12),
        ("upper", path.upper, _PALE_BLUE, 0.12),
    ):
        line = marker(name, Marker.LINE_STRIP, colour)
        line.scale.x = width
        heights = (HEIGHT_PER_SPEED * speeds).tolist()
        line.points = [Point(x=x, z=z) for x, z in zip(ahead, heights, strict=True)]
        markers.append(line)

    lead_colour = _RED if threat.warning else _GREEN if forecast.lead == "measured" else _GREY
    for name, gap, colour in (
        ("lead", state.gap if state.has_lead else None, lead_colour),
        ("lead2", forecast.lead2 and forecast.lead2[0], _GREY),
    ):
        box = marker(name, Marker.CUBE, colour)
        box.scale.x, box.scale.y, box.scale.z = _CAR_LENGTH, _CAR_WIDTH, _CAR_HEIGHT
        if gap is None:
            box.action = Marker.DELETE
        else:
            box.pose.position.x, box.pose.position.z = gap + _CAR_LENGTH / 2, _CAR_HEIGHT / 2
        markers.append(box)
    return MarkerArray(markers=markers)
