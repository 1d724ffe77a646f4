"""Writes recordings out again, as drive CSVs or ROS 2 bags."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from pathlib import Path

from speedcast.recordings.tables.writer import write_table
from speedcast.signals import Sample


def write_recording(
    samples: Iterable[Sample], out: Path, storage: str = "mcap", distro: str = "jazzy"
) -> None:
    """Write a drive CSV if `out` ends in .csv, and otherwise a bag."""
    if out.suffix.lower() == ".csv":
        write_table(with_rel_speed(samples), out)
    else:
        from speedcast.recordings.bags.writer import write_bag

        write_bag(with_rel_speed(samples), out, storage, distro)


def with_rel_speed(samples: Iterable[Sample]) -> Iterator[Sample]:
    """Turn `lead_speed` into `rel_speed`, which drive CSVs and the default topics carry."""
    speed = None
    for sample in samples:
        speed = speed if sample.ego_speed is None else sample.ego_speed
        if sample.lead_speed is not None:
            rel_speed = sample.rel_speed
            if rel_speed is None and speed is not None:
                rel_speed = sample.lead_speed - speed
            sample = sample._replace(rel_speed=rel_speed, lead_speed=None)
        yield sample
