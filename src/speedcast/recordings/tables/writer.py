"""Writes drive CSVs."""

from __future__ import annotations

from collections.abc import Iterable
from math import isfinite
from operator import attrgetter, itemgetter
from pathlib import Path
from tempfile import TemporaryFile

from speedcast.signals import DEGREES, GAPS, PLAN_COLUMNS, SIGNALS, Sample
from speedcast.storage.atomic import atomic_path

_NUMBERS = ("time", *(name for name in SIGNALS if name != "lead_speed"))
COLUMNS = (*_NUMBERS, *PLAN_COLUMNS)
_numbers_of = attrgetter(*_NUMBERS)
_MAY_BE_INFINITE = {*GAPS, *PLAN_COLUMNS}
_ALWAYS = {"time", "ego_speed", "ego_accel", "gap", "rel_speed"}
_POSITION = {name for name, signal in SIGNALS.items() if signal.units is DEGREES}


def write_table(samples: Iterable[Sample], path: Path) -> None:
    """Write samples whose `lead_speed` has been turned into `rel_speed`.

    An optional signal gets a column only if it has a value, which is known only at the end.
    """
    used = set(_ALWAYS)
    with atomic_path(path) as scratch, TemporaryFile("w+", dir=scratch.parent) as rows:
        for sample in samples:
            cells, plan = [""] * len(COLUMNS), (sample.plan or ())[: len(PLAN_COLUMNS)]
            for index, value in enumerate((*_numbers_of(sample), *plan)):
                if value is not None and (cell := _cell(COLUMNS[index], value)):
                    cells[index] = cell
                    used.add(COLUMNS[index])
            rows.write(",".join(cells) + "\n")
        kept = itemgetter(*(index for index, name in enumerate(COLUMNS) if name in used))
        rows.seek(0)
        with scratch.open("w", encoding="utf-8", newline="") as file:
            file.write(",".join(kept(COLUMNS)) + "\n")
            file.writelines(",".join(kept(row[:-1].split(","))) + "\n" for row in rows)


def _cell(name: str, value: float) -> str:
    """A gap of inf is an empty road, and one of -inf is too close to measure.

    A plan of inf could not be read, and is counted as such again.
    """
    if value != value or not (isfinite(value) or name in _MAY_BE_INFINITE):
        return ""
    return repr(float(value if name in _POSITION else round(value, 9)))
