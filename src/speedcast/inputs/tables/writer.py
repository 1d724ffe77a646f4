"""Writes drive CSVs."""

from __future__ import annotations

from collections.abc import Iterable
from math import isfinite
from pathlib import Path

from speedcast.core.samples import Sample
from speedcast.storage.atomic import atomic_path

COLUMNS = Sample._fields[:-1]


def write_table(samples: Iterable[Sample], path: Path) -> None:
    """Write samples whose `lead_speed` has been turned into `rel_speed`."""
    with atomic_path(path) as scratch, scratch.open("w", encoding="utf-8", newline="") as file:
        file.write(",".join(COLUMNS) + "\n")
        for time, *values in samples:
            cells = [
                "" if value is None or not isfinite(value) else repr(round(value, 9))
                for value in values[: len(COLUMNS) - 1]
            ]
            file.write(f"{round(time, 9)!r},{','.join(cells)}\n")
