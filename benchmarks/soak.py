"""The node for ten minutes (or SOAK_SECONDS) at ten times real time, with faults mixed in."""

from __future__ import annotations

import os
import time
from collections.abc import Callable, Iterator
from itertools import cycle, islice
from math import inf, nan
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from trajectory_msgs.msg import JointTrajectory

from benchmarks.frame import Figure
from benchmarks.node_rig import NODE, Rig, cpu_seconds, megabytes, traffic
from speedcast.ros.outputs import FORECAST_TOPIC
from speedcast.ros.runtime import ros_context
from speedcast.ros.stamps import seconds_of
from speedcast.signals import Sample

_PAUSE = 1 / 700
_FAULTY, _GOOD = 2 * 70, 10 * 70  # Samples, of which the drive has 70 a second.


def _speed(value: float) -> Callable[[Sample], list[Sample]]:
    return lambda s: [s if s.ego_speed is None else s._replace(ego_speed=value)]


_FAULTS: tuple[Callable[[Sample], list[Sample]], ...] = (
    lambda s: [Sample(s.time, nan, nan, nan, nan)],
    lambda s: [Sample(s.time, inf, -inf, -1e9, 1e9)],
    _speed(95.0),
    _speed(-2.0),
    lambda s: [s, s, s._replace(time=s.time - 0.3)],
    lambda s: [s._replace(time=s.time - 900)],
    lambda s: [s._replace(time=s.time + 1e8)],
    lambda s: [s._replace(time=0.0)],
    lambda s: [s if s.gap is None else s._replace(time=s.time + 3600)],
    lambda s: [s] if s.gap is None else [],
    lambda s: [] if s.gap is None else [s],
)


def run() -> Iterator[Figure]:
    seconds = float(os.environ.get("SOAK_SECONDS", "600"))
    times: list[float] = []
    unsound: list[bool] = []

    def check(message: JointTrajectory) -> None:
        speed, lower, upper = np.array([point.velocities[:3] for point in message.points]).T
        unsound.append(
            not ((lower >= 0) & (lower <= speed) & (speed <= upper) & (upper < inf)).all()
        )
        times.append(seconds_of(message.header.stamp))

    with ros_context(), TemporaryDirectory() as folder:
        rig, samples = Rig(), traffic()
        rig.listen(JointTrajectory, FORECAST_TOPIC, check)
        saving = [
            "-p",
            f"adaptation_file:={Path(folder) / 'learned'}",
            "-p",
            "adaptation_period:=5",
        ]
        recoveries, memory, cpu = [], [], []
        with rig.running(*NODE, "--ros-args", *saving) as process:
            due = began = time.perf_counter()
            for fault in cycle(_FAULTS):
                faulty, good = list(islice(samples, _FAULTY)), list(islice(samples, _GOOD))
                for sent in [*map(fault, faulty), *([sample] for sample in good)]:
                    rig.wait_until(due := max(due + _PAUSE, time.perf_counter() - 0.02))
                    for sample in sent:
                        rig.player.send(sample)
                after = [t - good[0].time for t in times if good[0].time <= t <= good[-1].time]
                recoveries.append(min(after, default=inf))
                times.clear()
                memory.append(megabytes(process))
                cpu.append(cpu_seconds(process))
                if time.perf_counter() - began > seconds:
                    break
        rig.close()

    detail = f"{len(recoveries)} faults in {seconds:.0f} s"
    yield Figure("slowest recovery from a fault", max(recoveries), detail, at_most=1, unit="s")
    yield Figure("unsound forecasts", sum(unsound), f"of {len(unsound)}", at_most=0, unit="")
    fifth = max(len(memory) // 5, 1)
    growth = memory[-1] - memory[fifth]
    yield Figure("memory growth after the first fifth", growth, at_most=5, unit="MB")
    early, late = cpu[fifth] - cpu[0], cpu[-1] - cpu[-1 - fifth]
    yield Figure("CPU in the last fifth / the first", late / early)
