"""Forecasts as serialised JointTrajectory messages."""

from __future__ import annotations

import numpy as np
from builtin_interfaces.msg import Duration
from rclpy.serialization import serialize_message
from trajectory_msgs.msg import JointTrajectory, JointTrajectoryPoint

from speedcast.prediction.forecast import Trajectory
from speedcast.ros.stamps import split
from speedcast.tracking.state import DT, STEPS

JOINTS = ("ego", "ego_lower", "ego_upper", "lead")

_CDR_HEADER = 4  # Values are aligned from the end of it. The stamp comes first.
_TAIL = 16  # After the last velocity: two empty arrays and a duration.
# Integrates speeds at every step into distances, by the trapezoid rule.
_DISTANCE = DT / 2 * (np.tri(STEPS + 1) + np.tri(STEPS + 1, k=-1)).T
_DISTANCE[0] -= DT / 2


class ForecastMessage:
    """Building a message costs more than the forecast in it, so one is serialised once, with a
    marker in place of each number, and after that only the numbers are overwritten.
    """

    def __init__(self, horizon_step: float, frame_id: str, with_lead: bool) -> None:
        joints = JOINTS if with_lead else JOINTS[:-1]
        stride = round(horizon_step / DT)
        steps = range(stride, STEPS + 1, stride)
        self._table = np.zeros((2, len(joints), STEPS + 1))  # Positions, then velocities.
        markers = np.pi + np.arange(self._table.size).reshape(self._table.shape)
        message = JointTrajectory(joint_names=joints)
        message.header.frame_id = frame_id
        for step in steps:
            sec, nanosec = split(round(step * DT, 6))
            positions, velocities = markers[:, :, step].tolist()
            delay = Duration(sec=sec, nanosec=nanosec)
            message.points.append(
                JointTrajectoryPoint(
                    positions=positions, velocities=velocities, time_from_start=delay
                )
            )
        self._bytes = bytearray(serialize_message(message))
        count = (len(self._bytes) - _CDR_HEADER) // 8
        self._stamp = np.frombuffer(self._bytes, np.int32, 2, _CDR_HEADER)
        self._numbers = np.frombuffer(self._bytes, np.float64, count, _CDR_HEADER)
        place_of = {number: place for place, number in enumerate(self._numbers.tolist())}
        used = markers[:, :, steps].ravel()
        self._places = np.array([place_of[marker] for marker in used.tolist()])
        self._cells = np.searchsorted(markers.ravel(), used)
        # rclpy's buffer has junk at its end, which strict readers of bags refuse.
        self._size = _CDR_HEADER + 8 * (int(self._places.max()) + 1) + _TAIL

    def of(self, time: float, path: Trajectory) -> bytes:
        table = self._table
        table[0, 0], table[1, 0] = path.position, path.speed
        table[1, 1], table[1, 2] = path.lower, path.upper
        table[0, 1:3] = table[1, 1:3] @ _DISTANCE
        if path.lead_speed is not None:
            table[0, 3], table[1, 3] = path.lead_position, path.lead_speed
        self._numbers[self._places] = table.take(self._cells)
        self._stamp[:] = split(time)
        return bytes(self._bytes[: self._size])
