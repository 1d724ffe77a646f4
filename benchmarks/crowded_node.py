"""The node on crowded object lists, beside a bare relay and the last release."""

from __future__ import annotations

import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import TwistStamped

from benchmarks import crowd
from benchmarks.frame import Figure, duration
from benchmarks.last_release import last_release
from benchmarks.node_rig import NODE, Rig, cpu_seconds
from speedcast.ros.installed_types import message_class
from speedcast.ros.runtime import ros_context
from speedcast.ros.stamps import seconds_of

_SECONDS = 20
_MANY = 1000  # Objects, with no predicted paths.


class _Result(NamedTuple):
    delay: float
    """Seconds within which 95 % of the answers came."""
    load: float
    """The share of a core."""
    with_lead: float
    """The share of the forecasts that were due whose status had a measured lead."""


def run() -> Iterator[Figure]:
    with ros_context(), tempfile.TemporaryDirectory() as folder, last_release() as environment:
        (profile := Path(folder, "car.yaml")).write_text(crowd.PROFILE, "utf-8")
        node = (*NODE, "--ros-args", "-p", f"vehicle:={profile}")
        ours = _drive(crowd.Crowd(), node)
        relay = _drive(crowd.Crowd(), ("benchmarks.node_relay",))
        release = _drive(crowd.Crowd(), node, environment)
        many = _drive(crowd.Crowd(_MANY, transforms=1), node)
    beside = f"relay {duration(relay.delay)}, last release {duration(release.delay)}"
    yield Figure("95 % of the statuses within", 1e3 * ours.delay, beside, at_most=50, unit="ms")
    beside = f"relay {relay.load:.1%}, last release {release.load:.1%}"
    yield Figure("share of a core", 100 * ours.load, beside, at_most=25, unit="%")
    yield Figure("statuses with the lead measured", 100 * ours.with_lead, at_least=95, unit="%")
    detail = f"on {many.load:.1%} of a core, {many.with_lead:.0%} with the lead measured"
    name = f"95 % within, with {_MANY:,} objects"
    yield Figure(name, 1e3 * many.delay, detail, at_most=50, unit="ms")


def _drive(
    traffic: crowd.Crowd, program: tuple[str, ...], environment: dict[str, str] | None = None
) -> _Result:
    rig, delays, leads = Rig(), [], []

    def on_speed(message: Any) -> None:
        delays.append(time.time() - seconds_of(message.header.stamp))

    def on_status(message: Any) -> None:
        if ord(message.status[0].level) < ord(message.status[0].STALE):
            on_speed(message)
            leads.extend(pair.value for pair in message.status[0].values if pair.key == "lead")

    rig.listen(TwistStamped, "relayed/ego_speed", on_speed)
    rig.listen(DiagnosticArray, "speedcast/status", on_status)
    speeds = rig.publisher(TwistStamped, "/can/speed")
    scans = rig.publisher(message_class(crowd.OBJECTS_TYPE, "objects"), "objects")
    with rig.running(*program, environment=environment) as process:
        cpu, began = cpu_seconds(process), time.perf_counter()
        for step in range(_SECONDS * crowd.SPEED_RATE):
            rig.wait_until(began + step / crowd.SPEED_RATE)
            # The speed comes just behind the scan, so that the forecast has to wait for it.
            stamp = time.time()
            if step % crowd.SPEEDS_PER_SCAN == 0:
                scans.publish(traffic.scan(stamp))
            speeds.publish(traffic.speed(stamp))
        load = (cpu_seconds(process) - cpu) / (time.perf_counter() - began)
    rig.close()
    return _Result(float(np.percentile(delays, 95)), load, leads.count("measured") / (5 * _SECONDS))
