"""The `speedcast` node: `Pipeline`, wired to ROS."""

from __future__ import annotations

import gc
import time
from collections.abc import Sequence
from typing import Any

from rclpy.exceptions import ParameterException
from rclpy.node import Node

from speedcast.errors import ProfileError, SpeedcastError
from speedcast.ros.outputs import Outputs
from speedcast.ros.parameter_files import NODE_NAME
from speedcast.ros.parameters import declare_settings, on_change
from speedcast.ros.pipeline import Pipeline
from speedcast.ros.runtime import ros_context, spin
from speedcast.ros.status import Level, Status
from speedcast.ros.subscriptions import Subscriptions

_DIAGNOSTICS_PERIOD = 0.9  # Just under five ticks, so once a second.


class SpeedcastNode(Node):
    def __init__(self) -> None:
        try:
            super().__init__(NODE_NAME)
        except ParameterException as error:  # One of rclpy's own, such as use_sim_time.
            raise SpeedcastError(str(error)) from error
        self._failure: ProfileError | None = None
        settings = declare_settings(self)
        self._outputs = Outputs(self, settings)
        self._pipeline = Pipeline(settings, self._outputs)
        # Subscribing comes after compiling, so whoever sees a subscription may start sending.
        self._inputs = Subscriptions(self, self._pipeline.mapper, self._on_message)
        on_change(self, self._apply)
        self._pipeline.start()
        self._started = self._reported_at = time.monotonic()
        self._reported: dict[str, Level] = {}
        self._logged: dict[str, Level] = {}
        self._sim_time = self.get_parameter("use_sim_time").value
        self.get_logger().info(f"ready, with the model {settings.model}")

    def _on_message(self, topic: str, message: Any) -> None:
        # Sim time reads 0 until a /clock arrives.
        sim_time = self._sim_time and self.get_clock().now().nanoseconds / 1e9
        try:
            self._pipeline.take_message(topic, message, sim_time or time.time())
        except ProfileError as error:  # Raised from here, the executor would print a traceback.
            self._failure = error

    def _apply(self, changes: dict[str, object]) -> None:
        settings = self._pipeline.settings.changed(changes)
        self._pipeline.apply(settings)
        self._outputs.apply(settings)

    def tick(self) -> None:
        """The chores that do not wait for a message. Diagnostics go out at once on a change."""
        if self._failure:
            raise self._failure
        self._sim_time = self.get_parameter("use_sim_time").value
        self._inputs.connect()
        statuses = self._pipeline.review()
        if self._sim_time and not self.get_clock().now().nanoseconds:
            text = "use_sim_time is set but /clock is silent; unstamped messages get the wall time"
            statuses.append(Status("clock", Level.WARN, text, {}))
        now, levels = time.monotonic(), {status.name: status.level for status in statuses}
        if levels != self._reported or now - self._reported_at >= _DIAGNOSTICS_PERIOD:
            self._reported, self._reported_at = levels, now
            statuses = [self._explained(status) for status in statuses]
            self._outputs.send_diagnostics(statuses)
            if now - self._started > 2 * self._pipeline.settings.input_timeout:
                self._log(statuses)

    def _explained(self, status: Status) -> Status:
        misfit = status.level and self._inputs.misfit(status.name)
        return status._replace(message=f"{status.message}; {misfit}") if misfit else status

    def _log(self, statuses: list[Status]) -> None:
        for name, level, message, _ in statuses:
            if name == "forecast" or level == self._logged.get(name, Level.OK):
                continue
            self._logged[name] = level
            if level:
                self.get_logger().warning(message)
            else:
                self.get_logger().info(f"{name}: {message}")

    def close(self) -> None:
        if problem := self._pipeline.close():
            self.get_logger().warning(problem)


def run_node(arguments: Sequence[str]) -> None:
    with ros_context(arguments):
        node = SpeedcastNode()
        gc.freeze()  # Or a full collection would walk all of Numba in the middle of a forecast.
        try:
            spin(node, node.tick)
        finally:
            node.close()
            node.destroy_node()
