"""The `speedcast` node: `Pipeline`, wired to ROS."""

from __future__ import annotations

import gc
import logging
import os
import sys
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from functools import partial
from math import inf
from typing import TYPE_CHECKING

from rclpy.exceptions import ParameterException
from rclpy.node import Node

from speedcast.errors import SpeedcastError
from speedcast.ros.diagnostics import Level, Status
from speedcast.ros.outputs import Outputs
from speedcast.ros.parameter_files import NODE_NAME
from speedcast.ros.parameters import declare_settings, on_change, unused_overrides
from speedcast.ros.runtime import TICK, ros_context, spin, stopping
from speedcast.ros.stamps import SimClock

if TYPE_CHECKING:
    from speedcast.inputs.topics.cdr import Decoder

_REPORT_PERIOD = 0.9  # s. Just under five ticks, so once a second.
_POLL_PERIOD = 0.01  # s between deliveries while a model or a route is being loaded.
# s for which a thread that compiles or saves may keep the interpreter from the one that forecasts.
_THREAD_TURN = 2e-4
_YOUNG_OBJECTS = 100_000  # A collection of more would hold up a forecast for too long.


class _ToRosLog(logging.Handler):
    def __init__(self, node: Node) -> None:
        super().__init__()
        self._logger = node.get_logger()

    def emit(self, record: logging.LogRecord) -> None:
        # rclpy allows each call in the source only one severity.
        if record.levelno >= logging.WARNING:
            self._logger.warning(self.format(record))
        else:
            self._logger.info(record.getMessage())


class SpeedcastNode(Node):
    def __init__(self) -> None:
        try:
            super().__init__(NODE_NAME)
        except ParameterException as error:  # One of rclpy's own, such as use_sim_time.
            raise SpeedcastError(str(error)) from error
        log = logging.getLogger("speedcast")
        log.handlers = [_ToRosLog(self)]
        log.setLevel(logging.INFO)
        self.is_loading = False
        self._sim_clock = SimClock()
        self._outputs = Outputs(self)
        with self._outputs.starting():
            from speedcast.ros.pipeline import Pipeline
            from speedcast.ros.subscriptions import Subscriptions

            settings = declare_settings(self)
            self._outputs.apply(settings)
            self._pipeline = Pipeline(settings, self._outputs)
        # Subscribing comes after compiling, so whoever sees a subscription may start sending.
        self._inputs = Subscriptions(self, self._pipeline.mapper, self._on_message)
        for name in unused_overrides(self, self._inputs.pending):
            self.get_logger().warning(f"ignoring '{name}': the node has no such topic or policy")
        on_change(self, self._apply)
        self._pipeline.start()
        self._started = self._reported_at = time.monotonic()
        self._stale_at = -inf
        self._reported: dict[str, Level] = {}
        self._logged: dict[str, Level] = {}
        self._sim_time = self.get_parameter("use_sim_time").value
        # launch/replay.launch.py waits for this line.
        self.get_logger().info(f"ready, with the model {settings.model}")

    def _on_message(self, topic: str, decoder: Decoder, data: bytes, lag: float) -> None:
        # Sim time reads 0 until a /clock arrives.
        if self._sim_time and (sim_time := self.get_clock().now().nanoseconds / 1e9):
            receive_time = self._sim_clock.at(sim_time, time.monotonic(), lag)
        else:
            receive_time = time.time() - lag
        self._pipeline.take_bytes(topic, decoder, data, receive_time, lag)

    def _apply(self, changes: dict[str, object]) -> None:
        settings = self._pipeline.settings.changed(changes)
        is_new_model = settings.model != self._pipeline.settings.model
        if is_new_model or "route_file" in changes:
            name = settings.model if is_new_model else settings.route_file
            self._load(name, partial(self._pipeline.apply, settings, "route_file" in changes))
        else:
            self._pipeline.apply(settings)
        if is_new_model:
            self.get_logger().info(f"switched to the model {settings.model}")
        self._outputs.apply(settings)

    def _load(self, name: str, job: Callable[[], None]) -> None:
        """The answer to the request must wait for a model or route, and the forecasts must not."""
        loader = ThreadPoolExecutor(1)
        loading, ticked_at = loader.submit(job), time.monotonic()
        self.is_loading = True
        loader.shutdown(wait=False)
        while not wait([loading], _POLL_PERIOD).done:
            if stopping.is_set():
                raise SpeedcastError("the node is stopping")
            self._inputs.inbox.deliver_waiting()
            if time.monotonic() - ticked_at >= TICK:
                ticked_at = time.monotonic()
                self.tick()
        self.is_loading = False
        gc.freeze()
        if isinstance(error := loading.exception(), SpeedcastError):
            raise error
        if error:  # Whatever a new model does, it must not take the running one with it.
            cause = f"{type(error).__name__}: {error}".splitlines()[0]
            raise SpeedcastError(f"{name} fails to load: {cause}") from error

    def tick(self) -> None:
        """The chores that do not wait for a message. Diagnostics go out at once on a change."""
        self._sim_time = self.get_parameter("use_sim_time").value
        self._inputs.connect()
        statuses = self._pipeline.review(self._inputs.findings)
        forecast = next(status for status in statuses if status.name == "forecast")
        forecast.values["skipped_scans"] = str(self._inputs.inbox.skipped_scans)
        if self._sim_time and not self.get_clock().now().nanoseconds:
            text = "use_sim_time is set but /clock is silent; unstamped messages get the wall time"
            statuses.append(Status("clock", Level.WARN, text, {}))
        now, levels = time.monotonic(), {status.name: status.level for status in statuses}
        if forecast.level is not Level.ERROR:
            self._stale_at = -inf
        elif now - self._stale_at >= _REPORT_PERIOD:
            self._stale_at = now
            self._outputs.send_no_speed()
        if levels != self._reported or now - self._reported_at >= _REPORT_PERIOD:
            self._reported, self._reported_at = levels, now
            statuses = [self._explained(status) for status in statuses]
            self._outputs.send_diagnostics(statuses)
            if now - self._started > 2 * self._pipeline.settings.input_timeout:
                self._log(statuses)

    def _explained(self, status: Status) -> Status:
        remark = status.level and self._inputs.remark(status.name)
        return status._replace(message=f"{status.message}; {remark}") if remark else status

    def _log(self, statuses: list[Status]) -> None:
        for status in statuses:
            name, level, message = status.name, status.level, status.message
            if level == self._logged.get(name, Level.OK):
                continue
            if name == "forecast" and level is Level.ERROR:  # The speed's status says why.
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
        gc.set_threshold(_YOUNG_OBJECTS)
        sys.setswitchinterval(_THREAD_TURN)
        try:
            spin(node, node.tick)
        finally:
            node.close()
            node.destroy_node()
    if node.is_loading:  # Python would wait for the compiler, which cannot be interrupted.
        os._exit(0)
