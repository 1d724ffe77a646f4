"""Writes recordings out again, as drive CSVs or ROS 2 bags."""

from __future__ import annotations

import logging
from collections import Counter, deque
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from speedcast.recordings.tables.writer import write_table
from speedcast.signals import DEFAULT_TOPICS, SIGNALS, Sample

log = logging.getLogger(__name__)

_HISTORY = 2.0
"""Seconds of the ego's speed that are kept. An older stamp is on another clock."""
_LATE = 0.1
"""s. A sample whose stamp moves by less is as good as it was."""


def write_recording(
    samples: Iterable[Sample], out: Path, storage: str = "mcap", distro: str = "jazzy"
) -> None:
    """Write a drive CSV if `out` ends in .csv, and otherwise a bag."""
    if out.suffix.lower() == ".csv":
        write_table(with_rel_speed(samples), out)
    else:
        from speedcast.recordings.bags.writer import write_bag

        write_bag(_telling_losses(with_rel_speed(samples), out), out, storage, distro)


def _telling_losses(samples: Iterable[Sample], out: Path) -> Iterator[Sample]:
    """Some signals have no default topic, and some have one with no stamp."""
    absent = [name for name in SIGNALS if name not in DEFAULT_TOPICS]
    unstamped = [name for name, at in DEFAULT_TOPICS.items() if at.type.startswith("std_msgs/")]
    lost, newest = Counter[str](), float("-inf")
    for sample in samples:
        newest = newest if sample.ego_speed is None else sample.time
        at_risk = absent + unstamped if newest - sample.time > _LATE else absent
        lost.update(name for name in at_risk if getattr(sample, name) is not None)
        yield sample
    for name, count in lost.items():
        cause = (
            "are left out, since it has no default topic"
            if name in absent
            else "arrived late, and lose their own times, since its topic has no stamp"
        )
        log.warning("%s: %d values of %s %s; a CSV keeps them", out, count, name, cause)


def with_rel_speed(samples: Iterable[Sample]) -> Iterator[Sample]:
    """Turn `lead_speed` into `rel_speed`, which drive CSVs and the default topics carry."""
    speeds: deque[tuple[float, float]] = deque()
    for sample in samples:
        if sample.ego_speed is not None:
            speeds.append((sample.time, sample.ego_speed))
            while not 0 <= sample.time - speeds[0][0] <= _HISTORY and len(speeds) > 1:
                speeds.popleft()
        if sample.lead_speed is not None:
            rel_speed = sample.rel_speed
            if rel_speed is None and speeds:
                rel_speed = sample.lead_speed - _speed_at(sample.time, speeds)
            sample = sample._replace(rel_speed=rel_speed, lead_speed=None)
        yield sample


def _speed_at(time: float, speeds: deque[tuple[float, float]]) -> float:
    """A late reading goes with the speed at its own stamp."""
    if speeds[0][0] <= time < speeds[-1][0]:
        times, values = zip(*speeds, strict=True)
        return float(np.interp(time, times, values))
    return speeds[-1][1]
