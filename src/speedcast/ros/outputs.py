"""What the node publishes."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from geometry_msgs.msg import Vector3Stamped
from rclpy.node import Node
from std_msgs.msg import Bool, Float64
from trajectory_msgs.msg import JointTrajectory
from visualization_msgs.msg import MarkerArray

from speedcast.control.energy import EnergyPreview
from speedcast.control.warning import Threat
from speedcast.prediction.forecast import Forecast
from speedcast.ros import qos
from speedcast.ros.forecast_message import ForecastMessage
from speedcast.ros.markers import markers_of
from speedcast.ros.settings import Settings
from speedcast.ros.stamps import split
from speedcast.ros.status import LONGEST_TIME_TO_COLLISION, NO_SPEED, Status, forecast_status

FORECAST_TOPIC = "speedcast/forecast"

_DEPTH = 100


class Outputs:
    def __init__(self, node: Node, settings: Settings) -> None:
        self._node = node
        self._name, self._full_name = node.get_name(), node.get_fully_qualified_name()
        self._forecast = qos.publisher(node, JointTrajectory, FORECAST_TOPIC, _DEPTH)
        self._status = qos.publisher(node, DiagnosticArray, "speedcast/status", _DEPTH)
        self._warning = qos.publisher(node, Bool, "speedcast/warning", _DEPTH)
        self._time_to_collision = qos.publisher(
            node, Float64, "speedcast/time_to_collision", _DEPTH
        )
        self._needed_decel = qos.publisher(node, Float64, "speedcast/needed_decel", _DEPTH)
        self._energy = qos.publisher(node, Vector3Stamped, "speedcast/energy", _DEPTH)
        self._markers = qos.publisher(node, MarkerArray, "speedcast/markers", 1)
        self._diagnostics = qos.publisher(node, DiagnosticArray, "/diagnostics", 10)
        # Messages are filled again, since constructing one costs more than sending it.
        self._flag, self._number, self._vector = Bool(), Float64(), Vector3Stamped()
        self._status_message, self._diagnostics_message = DiagnosticArray(), DiagnosticArray()
        self._entries: dict[str, tuple[Status, Any]] = {}
        self.apply(settings)

    def apply(self, settings: Settings) -> None:
        step, frame_id = settings.horizon_step, settings.frame_id
        self._vector.header.frame_id = self._status_message.header.frame_id = frame_id
        self._messages = [ForecastMessage(step, frame_id, with_lead) for with_lead in (False, True)]

    def send_forecast(self, forecast: Forecast) -> None:
        path = forecast.trajectory
        self._forecast.publish(self._messages[path.lead_speed is not None].of(forecast.time, path))

    def send_control(self, forecast: Forecast, threat: Threat, energy: EnergyPreview) -> None:
        stamp, vector = self._vector.header.stamp, self._vector.vector
        stamp.sec, stamp.nanosec = split(forecast.time)
        self._status_message.header.stamp = stamp
        self._status_message.status = [self._entry(forecast_status(forecast.lead, threat))]
        self._status.publish(self._status_message)
        self._flag.data = bool(threat.warning)
        self._warning.publish(self._flag)
        self._number.data = min(float(threat.time_to_collision), LONGEST_TIME_TO_COLLISION)
        self._time_to_collision.publish(self._number)
        self._number.data = float(threat.needed_decel)
        self._needed_decel.publish(self._number)
        vector.x, vector.y, vector.z = energy
        self._energy.publish(self._vector)
        if self._markers.get_subscription_count():
            frame_id = self._vector.header.frame_id
            self._markers.publish(markers_of(forecast, bool(threat.warning), frame_id))

    def send_no_speed(self) -> None:
        # A message of its own, since a CAN bus's thread may be sending a forecast's.
        message = DiagnosticArray()
        message.header.frame_id = self._vector.header.frame_id
        message.header.stamp = self._node.get_clock().now().to_msg()
        message.status = [self._new_entry(NO_SPEED)]
        self._status.publish(message)

    def send_diagnostics(self, statuses: Iterable[Status]) -> None:
        message = self._diagnostics_message
        message.header.stamp = self._node.get_clock().now().to_msg()
        message.status = [self._entry(status) for status in statuses]
        self._diagnostics.publish(message)

    def _entry(self, status: Status) -> Any:
        """The last entry of this name, brought up to date."""
        entry: Any
        last, entry = self._entries.get(status.name, (None, None))
        if last is None or last[:3] != status[:3] or last.values.keys() != status.values.keys():
            entry = self._new_entry(status)
        elif last.values != status.values:
            for pair in entry.values:
                pair.value = status.values[pair.key]
        self._entries[status.name] = status, entry
        return entry

    def _new_entry(self, status: Status) -> Any:
        return DiagnosticStatus(
            level=bytes([status.level]),
            name=f"{self._name}: {status.name}",
            message=status.message,
            hardware_id=self._full_name,
            values=[KeyValue(key=key, value=value) for key, value in status.values.items()],
        )
