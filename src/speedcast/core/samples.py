"""Measurements in SI units, one at a time or as a whole drive."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain
from math import inf
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

NO_LEAD = inf
"""The gap that a working radar reports for an empty road."""


class Sample(NamedTuple):
    """What was measured at one time; None is no measurement. In `Forecaster.update`'s order."""

    time: float
    ego_speed: float | None = None
    ego_accel: float | None = None
    gap: float | None = None
    rel_speed: float | None = None
    lead_speed: float | None = None


SIGNALS = Sample._fields[1:]


@dataclass(frozen=True)
class Drive:
    """A recording held in memory: a row for each sample, NaN where nothing was measured."""

    name: str
    table: Array

    @classmethod
    def of(cls, name: str, samples: Iterable[Sample]) -> Drive:
        table = np.fromiter(chain.from_iterable(samples), dtype=np.float64)
        return cls(name, table.reshape(-1, len(Sample._fields)))

    def column(self, name: str) -> Array:
        return self.table[:, Sample._fields.index(name)]

    def samples(self) -> Iterator[Sample]:
        for row in self.table:
            yield Sample._make(value if value == value else None for value in row.tolist())

    def between(self, start: float, end: float) -> Drive:
        """The samples from `start` up to, but without, `end`."""
        time = self.column("time")
        return Drive(self.name, self.table[(time >= start) & (time < end)])
