"""The node with the default model against a bare relay: speed at 50 Hz, radar at 20 Hz."""

from __future__ import annotations

import struct
import time
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import psutil
from geometry_msgs.msg import TwistStamped
from trajectory_msgs.msg import JointTrajectory

from benchmarks.frame import Figure, duration
from benchmarks.node_rig import NODE, Rig, cpu_seconds, megabytes, traffic
from benchmarks.route_memory import save_full_memory, town_drive
from speedcast.ros.outputs import FORECAST_TOPIC
from speedcast.ros.runtime import ros_context
from speedcast.ros.stamps import split

_ROUNDS, _ROUND_SECONDS = 6, 5
_SAMPLES_PER_SECOND = 70


class _Subject(Rig):
    def __init__(self, kind: Any, topic: str) -> None:
        super().__init__()
        self.cpu = 0.0
        self.delays: dict[tuple[int, ...], float] = {}
        self._sent: dict[tuple[int, ...], float] = {}
        self._samples = traffic()
        self.listen(kind, topic, self._on_answer, raw=True)

    def _on_answer(self, message: bytes) -> None:
        now, stamp = time.perf_counter(), struct.unpack_from("iI", message, 4)
        self.delays[stamp] = now - self._sent[stamp]

    def drive(self, process: psutil.Process, seconds: int, rate: float = 1) -> None:
        samples = list(islice(self._samples, seconds * _SAMPLES_PER_SECOND))
        cpu, began = cpu_seconds(process), time.perf_counter()
        for sample in samples:
            self.wait_until(began + (sample.time - samples[0].time) / rate)
            self._sent[split(sample.time)] = time.perf_counter()
            self.player.send(sample)
        self.wait_until(time.perf_counter() + 0.1)
        self.cpu += cpu_seconds(process) - cpu


def run() -> Iterator[Figure]:
    with ros_context():
        node = _Subject(JointTrajectory, FORECAST_TOPIC)
        relay = _Subject(TwistStamped, "relayed/ego_speed")
        with node.running(*NODE):  # The first start may have to compile.
            pass
        node.close()
        node = _Subject(JointTrajectory, FORECAST_TOPIC)
        with node.running(*NODE) as ours, relay.running("benchmarks.node_relay") as theirs:
            for _ in range(_ROUNDS):
                node.drive(ours, _ROUND_SECONDS)
                relay.drive(theirs, _ROUND_SECONDS)
            yield from _compare(node, relay)
            yield Figure("memory", megabytes(ours), at_most=250, unit="MB")
            yield Figure("ready on a second start", node.ready_after, at_most=3, unit="s")

            node.delays.clear()
            node.drive(ours, seconds=100, rate=10)
            delays = list(node.delays.values())
            detail = f"median delay {duration(np.median(delays))}, last {duration(delays[-1])}"
            share = 100 * len(delays) / (5 * 100)
            yield Figure("forecasts at ten times the rates", share, detail, at_least=100, unit="%")
        node.close()
        relay.close()
        yield from _with_full_route_memory()


def _with_full_route_memory() -> Iterator[Figure]:
    with TemporaryDirectory() as folder:
        save_full_memory(file := Path(folder) / "learned")
        rig = Rig()
        parameters = "-p", f"adaptation_file:={file}", "-p", "adaptation_period:=2"
        with rig.running(*NODE, "--ros-args", *parameters) as process:
            most = 0.0
            for sample in town_drive()[:3000]:
                rig.player.send(sample)
                rig.wait_until(time.perf_counter() + 0.003)
                most = max(most, megabytes(process))
        rig.close()
        size = f"a file of {file.stat().st_size / 1e6:.0f} MB"
    yield Figure("ready with a full route memory", rig.ready_after, size, at_most=5, unit="s")
    yield Figure("memory with it", most, "the most, saves included", at_most=300, unit="MB")


def _compare(node: _Subject, relay: _Subject) -> Iterator[Figure]:
    # The relay is timed on the very messages that triggered a forecast.
    pairs = np.array([(delay, relay.delays[stamp]) for stamp, delay in node.delays.items()])
    for name, percent, at_most in (("median", 50, 2), ("99th percentile", 99, None)):
        ours, theirs = np.percentile(pairs, percent, axis=0).tolist()
        detail = f"{duration(ours)} against {duration(theirs)}"
        yield Figure(f"{name} delay / relay's", ours / theirs, detail, at_most=at_most)
    seconds = _ROUNDS * _ROUND_SECONDS
    detail = f"{node.cpu / seconds:.1%} of a core against {relay.cpu / seconds:.1%}"
    yield Figure("CPU / relay's", node.cpu / relay.cpu, detail, at_most=1.5)
