"""What the node publishes."""

from __future__ import annotations

from collections.abc import Iterable

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from geometry_msgs.msg import Vector3Stamped
from rclpy.node import Node
from std_msgs.msg import Bool, Float64
from trajectory_msgs.msg import JointTrajectory

from speedcast.control.energy import EnergyPreview
from speedcast.control.warning import Threat
from speedcast.prediction.forecast import Forecast
from speedcast.ros.forecast_message import ForecastMessage
from speedcast.ros.settings import Settings
from speedcast.ros.stamps import split
from speedcast.ros.status import Status

FORECAST_TOPIC = "speedcast/forecast"
LONGEST_TIME_TO_COLLISION = 100.0
"""Stands for "never" too, since plotting tools cannot scale an axis to infinity."""

_DEPTH = 100


class Outputs:
    def __init__(self, node: Node, settings: Settings) -> None:
        self._node = node
        self._forecast = node.create_publisher(JointTrajectory, FORECAST_TOPIC, _DEPTH)
        self._warning = node.create_publisher(Bool, "speedcast/warning", _DEPTH)
        self._time_to_collision = node.create_publisher(
            Float64, "speedcast/time_to_collision", _DEPTH
        )
        self._needed_decel = node.create_publisher(Float64, "speedcast/needed_decel", _DEPTH)
        self._energy = node.create_publisher(Vector3Stamped, "speedcast/energy", _DEPTH)
        self._diagnostics = node.create_publisher(DiagnosticArray, "/diagnostics", 10)
        self._flag, self._number, self._vector = Bool(), Float64(), Vector3Stamped()
        self.apply(settings)

    def apply(self, settings: Settings) -> None:
        self._vector.header.frame_id = settings.frame_id
        step, frame_id = settings.horizon_step, settings.frame_id
        self._messages = [ForecastMessage(step, frame_id, with_lead) for with_lead in (False, True)]

    def send_forecast(self, forecast: Forecast) -> None:
        path = forecast.trajectory
        self._forecast.publish(self._messages[path.lead_speed is not None].of(forecast.time, path))

    def send_control(self, time: float, threat: Threat, energy: EnergyPreview) -> None:
        self._flag.data = bool(threat.warning)
        self._warning.publish(self._flag)
        self._number.data = min(float(threat.time_to_collision), LONGEST_TIME_TO_COLLISION)
        self._time_to_collision.publish(self._number)
        self._number.data = float(threat.needed_decel)
        self._needed_decel.publish(self._number)
        stamp, vector = self._vector.header.stamp, self._vector.vector
        stamp.sec, stamp.nanosec = split(time)
        vector.x, vector.y, vector.z = energy
        self._energy.publish(self._vector)

    def send_diagnostics(self, statuses: Iterable[Status]) -> None:
        message = DiagnosticArray()
        message.header.stamp = self._node.get_clock().now().to_msg()
        message.status = [
            DiagnosticStatus(
                level=bytes([status.level]),
                name=f"{self._node.get_name()}: {status.name}",
                message=status.message,
                hardware_id=self._node.get_fully_qualified_name(),
                values=[KeyValue(key=key, value=value) for key, value in status.values.items()],
            )
            for status in statuses
        ]
        self._diagnostics.publish(message)
