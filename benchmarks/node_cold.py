"""The node with an empty compile cache, and signals whose publishers appear after it is ready."""

from __future__ import annotations

import os
import time
from collections.abc import Iterator
from tempfile import TemporaryDirectory

import numpy as np
from trajectory_msgs.msg import JointTrajectory

from benchmarks.frame import Figure
from benchmarks.node_rig import NODE, Rig
from benchmarks.route_memory import town_drive
from speedcast.ros.outputs import FORECAST_TOPIC
from speedcast.ros.runtime import ros_context
from speedcast.signals import Sample

_SECONDS = 15
_SPEED_ALONE = 3.0  # s before the other signals come.


def run() -> Iterator[Figure]:
    drive, heard = town_drive(), []
    with ros_context(), TemporaryDirectory() as cache:
        rig = Rig()
        rig.listen(JointTrajectory, FORECAST_TOPIC, lambda _: heard.append(time.perf_counter()))
        for topic in ("speedcast/power", "speedcast/scenarios"):
            rig.listen(JointTrajectory, topic, lambda _: None, raw=True)
        with rig.running(*NODE, environment={**os.environ, "NUMBA_CACHE_DIR": cache}):
            player, began = rig.player, time.perf_counter()
            for sample in drive:
                if (seconds := sample.time - drive[0].time) > _SECONDS:
                    break
                rig.wait_until(began + seconds)
                player.send(sample if seconds > _SPEED_ALONE else Sample(*sample[:2]))
            silence = np.diff([began, *heard, time.perf_counter()]).max()
        rig.close()
    detail = f"ready after {rig.ready_after:.0f} s"
    yield Figure("longest silence once ready", silence, detail, at_most=0.5, unit="s")
