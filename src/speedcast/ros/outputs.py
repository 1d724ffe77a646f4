"""What the node publishes. The status can go out before Numba is loaded."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from threading import Event, Thread
from typing import TYPE_CHECKING, Any

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from geometry_msgs.msg import Vector3Stamped
from rclpy.node import Node
from std_msgs.msg import Bool, Float64
from trajectory_msgs.msg import JointTrajectory
from visualization_msgs.msg import MarkerArray

from speedcast.ros.diagnostics import (
    LONGEST_TIME_TO_COLLISION,
    NO_SPEED,
    STARTING,
    Status,
    forecast_status,
)
from speedcast.ros.parameters import publisher
from speedcast.ros.stamps import split

if TYPE_CHECKING:
    from speedcast.control.energy import EnergyPreview
    from speedcast.control.warning import Threat
    from speedcast.prediction.forecast import Forecast
    from speedcast.ros.settings import Settings

FORECAST_TOPIC = "speedcast/forecast"

_DEPTH = 100  # Messages: 20 s of forecasts.
_STARTING_PERIOD = 0.5  # s. The compiler can hold up a message by as much again.


class Outputs:
    """`apply` must come before the first forecast."""

    def __init__(self, node: Node) -> None:
        self._node, self._full_name = node, node.get_fully_qualified_name()
        # diagnostic_aggregator tells statuses apart by their names alone.
        self._name = node.get_name() if node.get_namespace() == "/" else self._full_name
        self._status = publisher(node, DiagnosticArray, "speedcast/status", _DEPTH)
        self._forecast = publisher(node, JointTrajectory, FORECAST_TOPIC, _DEPTH)
        self._warning = publisher(node, Bool, "speedcast/warning", _DEPTH)
        self._time_to_collision = publisher(node, Float64, "speedcast/time_to_collision", _DEPTH)
        self._needed_decel = publisher(node, Float64, "speedcast/needed_decel", _DEPTH)
        self._energy = publisher(node, Vector3Stamped, "speedcast/energy", _DEPTH)
        self._power = publisher(node, JointTrajectory, "speedcast/power", _DEPTH)
        self._scenarios = publisher(node, JointTrajectory, "speedcast/scenarios", _DEPTH)
        self._markers = publisher(node, MarkerArray, "speedcast/markers", 1)
        self._diagnostics = publisher(node, DiagnosticArray, "/diagnostics", 10)
        # Messages are filled again, since constructing one costs more than sending it.
        self._flag, self._number, self._vector = Bool(), Float64(), Vector3Stamped()
        self._status_message, self._diagnostics_message = DiagnosticArray(), DiagnosticArray()
        self._entries: dict[str, tuple[Status, Any]] = {}

    @contextmanager
    def starting(self) -> Iterator[None]:
        """Meanwhile, say on the status that the node is starting, and so not dead."""
        done = Event()

        def repeat() -> None:
            while not done.wait(_STARTING_PERIOD):
                self._send_status_alone(STARTING)

        self._send_status_alone(STARTING)
        (thread := Thread(target=repeat, daemon=True)).start()
        try:
            yield
        finally:
            done.set()
            thread.join()

    def apply(self, settings: Settings) -> None:
        from speedcast.ros import messages

        self._vector.header.frame_id = self._status_message.header.frame_id = settings.frame_id
        self._with_lead = messages.ForecastMessage(settings, with_lead=True)
        self._without_lead = messages.ForecastMessage(settings, with_lead=False)
        self._on_demand = [
            (self._power, messages.power_of),
            (self._scenarios, messages.scenarios_of),
            (self._markers, messages.markers_of),
        ]

    def send_forecast(self, forecast: Forecast) -> None:
        message = self._with_lead if forecast.state.has_lead else self._without_lead
        self._forecast.publish(message.of(forecast))

    def send_control(
        self, forecast: Forecast, threat: Threat, ready: bool, energy: EnergyPreview, lag: float
    ) -> None:
        header, vector = self._vector.header, self._vector.vector
        header.stamp.sec, header.stamp.nanosec = split(forecast.time)
        self._status_message.header.stamp = header.stamp
        self._status_message.status = [self._entry(forecast_status(forecast, threat, ready, lag))]
        self._status.publish(self._status_message)
        self._flag.data = bool(threat.warning)
        self._warning.publish(self._flag)
        self._number.data = min(float(threat.time_to_collision), LONGEST_TIME_TO_COLLISION)
        self._time_to_collision.publish(self._number)
        self._number.data = float(threat.needed_decel)
        self._needed_decel.publish(self._number)
        vector.x, vector.y, vector.z = energy.traction, energy.recoverable, energy.peak_power
        self._energy.publish(self._vector)
        for topic, message_of in self._on_demand:
            if topic.get_subscription_count():
                topic.publish(message_of(forecast, threat, header))

    def send_no_speed(self) -> None:
        """A warning must not outlive the speed, so one that was on is withdrawn."""
        self._send_status_alone(NO_SPEED)
        if self._flag.data:
            self._warning.publish(Bool(data=False))
            self._time_to_collision.publish(Float64(data=LONGEST_TIME_TO_COLLISION))
            self._needed_decel.publish(Float64(data=0.0))

    def _send_status_alone(self, status: Status) -> None:
        # A message of its own, since a CAN bus's thread may be sending a forecast's.
        message = DiagnosticArray()
        message.header.frame_id = self._vector.header.frame_id
        message.header.stamp = self._node.get_clock().now().to_msg()
        message.status = [self._new_entry(status)]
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
        if last is None or not _differ_only_in_values(last, status):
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


def _differ_only_in_values(one: Status, other: Status) -> bool:
    same_text = one.level == other.level and one.message == other.message
    return same_text and one.values.keys() == other.values.keys()
