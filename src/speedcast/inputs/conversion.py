"""Writes recordings out again, as drive CSVs or ROS 2 bags."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from pathlib import Path

from speedcast.errors import SpeedcastError
from speedcast.inputs.file_names import CAN_FORMATS, SPREADSHEET_FORMATS
from speedcast.inputs.tables.writer import write_table
from speedcast.signals import Sample

_OTHER_FORMATS = ("bag", "tsv", "txt", "json", "yaml", "gz", "parquet", "h5", "mat", "npz", "mf4")
_NOT_WRITTEN = (*CAN_FORMATS, *SPREADSHEET_FORMATS, *_OTHER_FORMATS)


def check_output(out: Path, source: Path) -> None:
    """Refuse an output that would harm the input or a folder, or that has no known format."""
    same = out.exists() and source.exists() and out.samefile(source)
    if same or out.resolve().is_relative_to(source.resolve()):
        raise SpeedcastError(f"{out}: that would write over or into the input, {source}")
    if out.is_dir() and any(out.iterdir()):
        raise SpeedcastError(f"{out}: the folder exists and is not empty; choose a new name")
    if out.suffix[1:].lower() in _NOT_WRITTEN:
        raise SpeedcastError(f"{out}: end the name in .csv, .mcap or .db3, or name a new folder")


def write_recording(samples: Iterable[Sample], out: Path, storage: str = "mcap") -> None:
    """Write a drive CSV if `out` ends in .csv, and otherwise a bag."""
    if out.suffix.lower() == ".csv":
        write_table(with_rel_speed(samples), out)
    else:
        from speedcast.inputs.bags.writer import write_bag

        write_bag(with_rel_speed(samples), out, storage)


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
