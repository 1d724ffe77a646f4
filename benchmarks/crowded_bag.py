"""The whole `speedcast predict` command on a bag of crowded object lists, and one scan alone."""

from __future__ import annotations

import resource
import tempfile
from collections.abc import Iterator
from functools import partial
from itertools import count
from pathlib import Path

from rosbags.rosbag2 import StoragePlugin, Writer

from benchmarks import crowd
from benchmarks.frame import Figure, duration, python, race
from benchmarks.last_release import last_release
from speedcast.inputs.profile.schema import load_profile
from speedcast.inputs.topics.cdr import Decoder
from speedcast.inputs.topics.mapper import MessageMapper
from speedcast.recordings.bags.definitions import message_type

_SECONDS = 180
_START = 1000.0


def run() -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as name, last_release() as release:
        folder = Path(name)
        (profile := folder / "car.yaml").write_text(crowd.PROFILE, "utf-8")
        yield from _one_scan(profile)
        _write_bag(folder / "short", 1)
        _write_bag(folder / "long", _SECONDS)
        times = []
        for number, environment in enumerate((None, release)):
            options = "--vehicle", profile, "--out", folder / f"out{number}"
            predict = partial(python, "-m", "speedcast", "predict", environment=environment)
            predict(folder / "short", *options)  # It may have to compile.
            before = _children_s_cpu()
            predict(folder / "long", *options)
            times.append(_children_s_cpu() - before)
    now, before = times
    detail = f"{duration(now)} against {duration(before)} of CPU for {_SECONDS} s"
    yield Figure("predict, faster than the last release", before / now, detail, at_least=20)


def _children_s_cpu() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def _write_bag(path: Path, seconds: int) -> None:
    traffic = crowd.Crowd()
    with Writer(path, version=8, storage_plugin=StoragePlugin.MCAP) as writer:
        speeds = writer.add_connection("/can/speed", crowd.SPEED_TYPE, typestore=crowd.STORE)
        scans = writer.add_connection("/objects", crowd.OBJECTS_TYPE, typestore=crowd.STORE)
        for step in range(seconds * crowd.SPEED_RATE):
            time = _START + step / crowd.SPEED_RATE
            if step % crowd.SPEEDS_PER_SCAN == 0:
                writer.write(scans, round(time * 1e9), traffic.scan(time))
            writer.write(speeds, round(time * 1e9) + 1, traffic.speed(time))


def _one_scan(profile: Path) -> Iterator[Figure]:
    """From a scan's bytes to the leads, beside rosbags' decoding of it."""
    traffic, mapper, steps = crowd.Crowd(), MessageMapper(load_profile(profile)), count()
    decode = Decoder(message_type(crowd.STORE.fielddefs, crowd.OBJECTS_TYPE))

    def next_scan() -> tuple[float, bytes]:
        time = _START + next(steps) / 10
        mapper.lead_selector.note("ego_speed", time, 20.0)
        mapper.lead_selector.note("yaw_rate", time, 0.0)
        return time, traffic.scan(time)

    def read() -> None:
        time, data = next_scan()
        mapper.convert("objects", decode(data), time)

    decode_whole = partial(crowd.STORE.deserialize_cdr, traffic.scan(0), crowd.OBJECTS_TYPE)
    ours, making, theirs = race(read, partial(traffic.scan, 0), decode_whole)
    if mapper.refusals.tallies["tracks"].refused:
        raise RuntimeError(mapper.refusals.tallies["tracks"].cause)
    detail = f"{duration(ours - making)} against {duration(theirs)}"
    yield Figure(
        "a scan to its leads, faster than rosbags decodes it", theirs / (ours - making), detail
    )
