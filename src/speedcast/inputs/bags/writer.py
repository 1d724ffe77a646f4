"""Writes ROS 2 bags on the default topics."""

from __future__ import annotations

from collections.abc import Iterable
from math import inf
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from rosbags.rosbag2 import StoragePlugin, Writer
from rosbags.typesys import Stores, get_typestore

from speedcast.core.samples import Sample
from speedcast.errors import DriveError, SpeedcastError
from speedcast.inputs.default_topics import DEFAULT_TOPICS, RANGE_LIMITS

STORAGES = {"mcap": StoragePlugin.MCAP, "sqlite3": StoragePlugin.SQLITE3}
FILE_STORAGES = {".mcap": "mcap", ".db3": "sqlite3"}

_FRAME = "base_link"
_LAST_SECOND = 2**31 - 1


def write_bag(samples: Iterable[Sample], path: Path, storage: str = "mcap") -> None:
    """Write a bag folder, or a single file if `path` ends in .mcap or .db3."""
    single = FILE_STORAGES.get(path.suffix.lower())
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with TemporaryDirectory(prefix=".", suffix=".partial", dir=path.parent) as scratch:
            folder = Path(scratch) / path.name
            with Writer(folder, version=8, storage_plugin=STORAGES[single or storage]) as writer:
                _write(samples, writer, path)
            written = folder / (path.name + path.suffix.lower()) if single else folder
            written.replace(path)
    except OSError as error:
        raise SpeedcastError(f"{path}: cannot write: {error.strerror or error}") from error


def _write(samples: Iterable[Sample], writer: Writer, path: Path) -> None:
    store = get_typestore(Stores.ROS2_HUMBLE)
    links: dict[str, Any] = {}
    received = shift = 0
    for sample in samples:
        if not 0 <= sample.time < _LAST_SECOND:
            raise DriveError(
                f"{path}: a ROS stamp cannot hold the time {sample.time:g} s; "
                "shift it with 'offset' under 'time' in the profile"
            )
        seconds, fraction = divmod(sample.time, 1)
        stamp = int(seconds) * 10**9 + round(fraction * 1e9)
        # Bags are read in the order of receive times, so these must never go back.
        if stamp + shift < received - 10**9:
            shift = received - stamp
        received = max(received, stamp + shift)
        for signal, default in DEFAULT_TOPICS.items():
            if (value := getattr(sample, signal)) is None:
                continue
            if signal not in links:
                links[signal] = writer.add_connection(default.topic, default.type, typestore=store)
            message = _message(store.types, default.type, stamp, value)
            writer.write(links[signal], received, store.serialize_cdr(message, default.type))


def _message(types: dict[str, Any], name: str, stamp: int, value: float) -> Any:
    time = types["builtin_interfaces/msg/Time"](*divmod(stamp, 10**9))
    header = types["std_msgs/msg/Header"](time, _FRAME)
    if name == DEFAULT_TOPICS["gap"].type:
        # Humble's Range: later distributions add a field, and read the definition in the bag.
        return types[name](header, 0, 0.0, *RANGE_LIMITS, inf if abs(value) > 1e30 else value)
    vector = types["geometry_msgs/msg/Vector3"]
    inner = types[name.removesuffix("Stamped")](vector(value, 0.0, 0.0), vector(0.0, 0.0, 0.0))
    return types[name](header, inner)
