"""Forecasts while the node compiles other models and loads and saves a full route memory."""

from __future__ import annotations

import os
import time
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from trajectory_msgs.msg import JointTrajectory

from benchmarks.frame import Figure, duration
from benchmarks.node_rig import NODE, Rig, traffic
from benchmarks.route_memory import save_full_memory
from speedcast.ros.outputs import FORECAST_TOPIC
from speedcast.ros.runtime import ros_context

_MODELS = "adaptive", "lstm", "gmr"
_LONGEST_SWITCH = 120
_AFTER_SWITCH = 3 * 70  # Samples, of which the drive has 70 a second.


def run() -> Iterator[Figure]:
    with ros_context(), TemporaryDirectory() as folder:
        rig, arrivals = Rig(), list[float]()
        rig.listen(JointTrajectory, FORECAST_TOPIC, lambda _: arrivals.append(time.monotonic()))
        save_full_memory(file := Path(folder) / "learned")
        given = "model:=cs", f"adaptation_file:={file}", "adaptation_period:=1"
        os.environ["NUMBA_CACHE_DIR"] = folder
        with rig.running(*NODE, "--ros-args", *(w for value in given for w in ("-p", value))):
            sent = _in_real_time(rig)
            for model in _MODELS:
                arrivals.clear()
                began, answer = time.monotonic(), rig.ask_to_set("model", model)
                while not answer.done():
                    next(sent)
                    if time.monotonic() - began > _LONGEST_SWITCH:
                        raise RuntimeError(f"the node did not switch to {model}")
                took = time.monotonic() - began
                if not (result := answer.result().results[0]).successful:
                    raise RuntimeError(result.reason)
                list(islice(sent, _AFTER_SWITCH))
                longest = float(np.diff([began, *arrivals, time.monotonic()]).max())
                name, detail = f"longest wait, switching to {model}", f"it took {duration(took)}"
                yield Figure(name, longest, detail, at_most=0.5, unit="s")
        rig.close()


def _in_real_time(rig: Rig) -> Iterator[None]:
    offset = None
    for sample in traffic():
        offset = offset or time.perf_counter() - sample.time
        rig.wait_until(offset + sample.time)
        rig.player.send(sample)
        yield
