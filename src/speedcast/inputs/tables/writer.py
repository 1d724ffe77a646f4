"""Writes drive CSVs."""

from __future__ import annotations

from collections.abc import Iterable
from math import isfinite
from pathlib import Path
from tempfile import TemporaryFile

from speedcast.signals import DEFAULT_TOPICS, SIGNALS, Sample
from speedcast.storage.atomic import atomic_path

COLUMNS = ("time", *(name for name in SIGNALS if name in DEFAULT_TOPICS))
_ALWAYS = {"time", "ego_speed", "ego_accel", "gap", "rel_speed"}


def write_table(samples: Iterable[Sample], path: Path) -> None:
    """Write samples whose `lead_speed` has been turned into `rel_speed`.

    An optional signal gets a column only if it has a value, which is known only at the end.
    """
    used = set(_ALWAYS)
    with atomic_path(path) as scratch, TemporaryFile("w+", dir=scratch.parent) as rows:
        for sample in samples:
            cells = {name: _cell(getattr(sample, name)) for name in COLUMNS}
            used.update(name for name, cell in cells.items() if cell)
            rows.write(",".join(cells.values()) + "\n")
        kept = [index for index, name in enumerate(COLUMNS) if name in used]
        rows.seek(0)
        with scratch.open("w", encoding="utf-8", newline="") as file:
            file.write(",".join(COLUMNS[index] for index in kept) + "\n")
            for row in rows:
                texts = row[:-1].split(",")
                file.write(",".join(texts[index] for index in kept) + "\n")


def _cell(value: float | None) -> str:
    return "" if value is None or not isfinite(value) else repr(round(value, 9))
