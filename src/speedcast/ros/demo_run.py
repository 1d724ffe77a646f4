"""Runs the node and a player as processes of their own, and listens to the forecasts."""

from __future__ import annotations

import os
import subprocess
import sys
import time
from collections.abc import Generator, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryFile

import numpy as np
from diagnostic_msgs.msg import DiagnosticArray
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from trajectory_msgs.msg import JointTrajectory

from speedcast.demo.heard import Heard
from speedcast.errors import SpeedcastError
from speedcast.ros.outputs import FORECAST_TOPIC
from speedcast.ros.runtime import ros_context
from speedcast.ros.stamps import seconds_of
from speedcast.signals import DEFAULT_TOPICS

_LONGEST_START = 180  # s. The node may have to compile first.
_STRAGGLERS = 0.5  # s for which the last forecasts are awaited after the player has ended.


def through_ros(drive: Path, model: str, rate: float) -> Generator[Heard, None, None]:
    private = _isolate()
    node_command = ["node", *private, "-p", f"model:={_quoted(model)}"]
    play_command = ["play", str(drive), f"--rate={rate}", "--wait=30", *private]
    with ros_context(private), _child(node_command) as node:
        inbox: list[JointTrajectory] = []
        reports: list[DiagnosticArray] = []
        listener, executor = Node("speedcast_demo"), SingleThreadedExecutor()
        listener.create_subscription(JointTrajectory, FORECAST_TOPIC, inbox.append, 1000)
        listener.create_subscription(DiagnosticArray, "/diagnostics", reports.append, 1)
        executor.add_node(listener)
        # Discovery can take seconds, and what the node publishes before it knows us is lost.
        deadline = time.monotonic() + _LONGEST_START
        while not reports and node.poll() is None and time.monotonic() < deadline:
            executor.spin_once(timeout_sec=0.1)
        with _child(play_command) as player:
            active = time.monotonic()
            while time.monotonic() - active < _STRAGGLERS and node.poll() is None:
                executor.spin_once(timeout_sec=0.1)
                if inbox or player.poll() is None:
                    active = time.monotonic()
                while inbox:
                    yield _heard(inbox.pop(0))
        executor.shutdown()


def _heard(message: JointTrajectory) -> Heard:
    speeds = np.array([point.velocities[:3] for point in message.points])
    return Heard(seconds_of(message.header.stamp), *speeds.T)


def _quoted(text: str) -> str:
    return "'" + text.replace("'", "''") + "'"


def _isolate() -> list[str]:
    """Keep off the network and away from any car: returns the ROS arguments that help to."""
    os.environ.pop("ROS_STATIC_PEERS", None)
    os.environ.pop("ROS_DISCOVERY_SERVER", None)
    os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    if os.environ.get("ROS_DISTRO") == "humble":
        os.environ["ROS_LOCALHOST_ONLY"] = "1"
    free = [str(n) for n in range(1, 101) if str(n) != os.environ.get("ROS_DOMAIN_ID")]
    os.environ["ROS_DOMAIN_ID"] = free[os.getpid() % len(free)]
    space = f"/demo_{os.getpid()}"
    topics = [*(default.topic for default in DEFAULT_TOPICS.values()), "/diagnostics"]
    rules = [f"__ns:={space}", *(f"{topic}:={space}{topic}" for topic in topics)]
    return ["--ros-args", *(word for rule in rules for word in ("-r", rule))]


@contextmanager
def _child(arguments: Sequence[str]) -> Iterator[subprocess.Popen[bytes]]:
    with TemporaryFile() as log:
        command = [sys.executable, "-m", "speedcast", *arguments]
        process = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=log, stderr=log)
        try:
            yield process
            if status := process.poll():
                log.seek(0)
                last = log.read().decode(errors="replace").strip().rpartition("\n")[2]
                raise SpeedcastError(f"'speedcast {arguments[0]}' ended with {status}: {last}")
        finally:
            process.terminate()
            try:
                process.wait(10)
            except subprocess.TimeoutExpired:
                process.kill()
