"""Feeds a node in another process over DDS, and times its answers."""

from __future__ import annotations

import itertools
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import Any

import numpy as np
import psutil
from rcl_interfaces.srv import SetParameters
from rclpy.node import Node
from rclpy.parameter import Parameter
from rclpy.task import Future

from speedcast.demo.stop_and_go import stop_and_go
from speedcast.ros.player import Player
from speedcast.ros.runtime import Executor
from speedcast.samples import Drive
from speedcast.signals import DEFAULT_TOPICS, Sample

NODE = ("speedcast", "node")
_numbers = itertools.count()


def traffic() -> Iterator[Sample]:
    """The simulated drive, to and fro for ever: speed at 50 Hz, and radar at 20 Hz between."""
    drive = Drive.of("", stop_and_go())
    times, speeds, gaps, rel_speeds = map(drive.column, ("time", "ego_speed", "gap", "rel_speed"))
    for tick in itertools.count():
        now = tick / 100
        lap, at = divmod(now, times[-1])
        at, sign = (times[-1] - at, -1) if lap % 2 else (at, 1)
        if tick % 5 == 0:
            gap, rel_speed = np.interp(at, times, gaps), sign * np.interp(at, times, rel_speeds)
            yield Sample(1000 + now - 0.005, gap=float(gap), rel_speed=float(rel_speed))
        if tick % 2 == 0:
            yield Sample(1000 + now, float(np.interp(at, times, speeds)))


class Rig:
    def __init__(self) -> None:
        space = f"/rig_{next(_numbers)}"
        rules = [
            f"__ns:={space}",
            *(f"{d.topic}:={space}{d.topic}" for d in DEFAULT_TOPICS.values()),
        ]
        self._arguments = ["--ros-args", *(word for rule in rules for word in ("-r", rule))]
        self._node = Node("rig", cli_args=self._arguments)
        self._executor = Executor()
        self._executor.add_node(self._node)
        self._setter = self._node.create_client(SetParameters, "speedcast/set_parameters")
        self.ready_after = 0.0

    @cached_property
    def player(self) -> Player:
        """Its publishers appear at its first use."""
        return Player(self._node)

    def publisher(self, kind: Any, topic: str) -> Any:
        return self._node.create_publisher(kind, topic, 100)

    def listen(self, kind: Any, topic: str, call: Callable[[Any], None], raw: bool = False) -> None:
        self._node.create_subscription(kind, topic, call, 1000, raw=raw)

    @contextmanager
    def running(
        self, *module: str, environment: dict[str, str] | None = None
    ) -> Iterator[psutil.Process]:
        began = time.perf_counter()
        command = [sys.executable, "-m", *module, *self._arguments, "--log-level", "error"]
        with subprocess.Popen(command, env=environment) as process:
            try:
                speed = self._node.resolve_topic_name(DEFAULT_TOPICS["ego_speed"].topic)
                while not self._node.count_subscribers(speed):
                    if process.poll() is not None:
                        raise RuntimeError(f"{module[0]} did not start")
                    time.sleep(0.02)
                self.ready_after = time.perf_counter() - began
                self.player.wait_for_listener(10)
                self.wait_until(time.perf_counter() + 0.5)
                yield psutil.Process(process.pid)
            finally:
                process.terminate()

    def ask_to_set(self, name: str, value: object) -> Future:
        self._setter.wait_for_service(20)
        change = Parameter(name, value=value).to_parameter_msg()
        return self._setter.call_async(SetParameters.Request(parameters=[change]))

    def wait_until(self, moment: float) -> None:
        """Take in answers until `moment` on the performance counter."""
        self._executor.spin_until_future_complete(Future(), max(moment - time.perf_counter(), 1e-5))

    def close(self) -> None:
        self._executor.shutdown()
        self._node.destroy_node()


def cpu_seconds(process: psutil.Process) -> float:
    return float(sum(process.cpu_times()[:2]))


def megabytes(process: psutil.Process) -> float:
    return float(process.memory_info().rss / 1e6)
