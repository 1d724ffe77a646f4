"""A whole drive's samples, as one array."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain

import numpy as np
from numpy.typing import NDArray

from speedcast.signals import Sample

Array = NDArray[np.float64]


@dataclass(frozen=True)
class Drive:
    """A recording held in memory: a row for each sample, NaN where nothing was measured."""

    name: str
    table: Array

    @classmethod
    def of(cls, name: str, samples: Iterable[Sample]) -> Drive:
        table = np.fromiter(chain.from_iterable(samples), dtype=np.float64)
        return cls(name, table.reshape(-1, len(Sample._fields)))

    @classmethod
    def of_columns(cls, name: str, time: Array, **signals: Array) -> Drive:
        table = np.full((len(time), len(Sample._fields)), np.nan)
        for signal, values in {"time": time, **signals}.items():
            table[:, Sample._fields.index(signal)] = values
        return cls(name, table)

    def without(self, *signals: str) -> Drive:
        """The drive as it would be if these signals had not been measured."""
        table = self.table.copy()
        table[:, [Sample._fields.index(signal) for signal in signals]] = np.nan
        return Drive(self.name, table)

    def column(self, name: str) -> Array:
        return self.table[:, Sample._fields.index(name)]

    def samples(self) -> Iterator[Sample]:
        for row in self.table:
            yield Sample._make(value if value == value else None for value in row.tolist())

    def between(self, start: float, end: float) -> Drive:
        """The samples from `start` up to, but without, `end`."""
        time = self.column("time")
        return Drive(self.name, self.table[(time >= start) & (time < end)])
