"""Writes ROS 2 bags on the default topics."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
from rosbags.interfaces import Nodetype
from rosbags.rosbag2 import StoragePlugin, Writer
from rosbags.typesys import Stores, get_typestore

from speedcast.errors import DriveError
from speedcast.inputs.topics import defaults
from speedcast.signals import PLAN_TOPIC, Sample
from speedcast.storage.atomic import scratch_beside

STORAGES = {"mcap": StoragePlugin.MCAP, "sqlite3": StoragePlugin.SQLITE3}
FILE_STORAGES = {".mcap": "mcap", ".db3": "sqlite3"}
# Range gained a field after Humble. Kilted's types are Jazzy's.
_TYPES = {"jazzy": Stores.ROS2_JAZZY, "humble": Stores.ROS2_HUMBLE}

_LAST_SECOND = 2**31 - 1
_CLOCK_JUMP = 10**9  # In ns.


def write_bag(
    samples: Iterable[Sample], path: Path, storage: str = "mcap", distro: str = "jazzy"
) -> None:
    """Write a bag folder, or a single file if `path` ends in .mcap or .db3."""
    single = FILE_STORAGES.get(path.suffix.lower())
    with scratch_beside(path, folder=True) as scratch:
        folder = scratch / path.name
        with Writer(folder, version=8, storage_plugin=STORAGES[single or storage]) as writer:
            _write(samples, writer, get_typestore(_TYPES[distro]), path)
        written = folder / (path.name + path.suffix.lower()) if single else folder
        written.replace(path)


def _write(samples: Iterable[Sample], writer: Writer, store: Any, path: Path) -> None:
    links: dict[str, tuple[Any, Any]] = {}

    def link(topic: str, kind: str) -> tuple[Any, Any]:
        """The topic's connection, and a message to fill."""
        if topic not in links:
            links[topic] = writer.add_connection(topic, kind, typestore=store), _blank(store, kind)
        return links[topic]

    def new_point(speed: float) -> Any:
        point = _blank(store, f"{PLAN_TOPIC.type}Point")
        point.velocities = np.array([speed])
        return point

    received = shift = 0
    for sample in samples:
        if not 0 <= sample.time < _LAST_SECOND:
            raise DriveError(
                f"{path}: a ROS stamp cannot hold the time {sample.time:g} s; "
                "shift it with 'offset' under 'time' in the profile"
            )
        seconds, fraction = divmod(sample.time, 1)
        stamp = int(seconds) * 10**9 + round(fraction * 1e9)
        # Bags are read in the order of receive times, so these never go back. They follow the
        # speed's clock: a signal that is late, or on another clock, arrives with the last speed.
        if sample.ego_speed is not None and stamp + shift < received - _CLOCK_JUMP:
            shift = received - stamp
        if sample.ego_speed is not None or not received or stamp + shift < received + _CLOCK_JUMP:
            received = max(received, stamp + shift)
        if sample.plan:
            connection, message = link(PLAN_TOPIC.topic, PLAN_TOPIC.type)
            defaults.fill_plan(message, sample.plan, *divmod(stamp, 10**9), new_point)
            writer.write(connection, received, store.serialize_cdr(message, PLAN_TOPIC.type))
        for topic, values in defaults.contents(sample):
            kind = defaults.TYPES[topic]
            connection, message = link(topic, kind)
            defaults.fill(message, values, *divmod(stamp, 10**9))
            writer.write(connection, received, store.serialize_cdr(message, kind))


def _blank(store: Any, kind: str) -> Any:
    """A message of zeros, as rclpy would construct it."""

    def zero(node: Nodetype, detail: Any) -> Any:
        if node == Nodetype.NAME:
            return _blank(store, detail)
        if node == Nodetype.ARRAY:
            return np.zeros(detail[1])
        if node == Nodetype.SEQUENCE:
            return np.zeros(0)
        return "" if detail[0] == "string" else 0

    return store.types[kind](*(zero(*field) for _, field in store.fielddefs[kind][1]))
