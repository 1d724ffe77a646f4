"""A whole drive's samples, as one array."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import chain
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from speedcast.signals import Sample

Array = NDArray[np.float64]


class PathUpdate(NamedTuple):
    """News of a planner's path, or of the ego's place on it, in metres in one flat frame."""

    after: float
    """The stamp of the newest speed when this arrived, so that a replay keeps the live order."""
    time: float
    points: Array | None = None
    """Rows of x and y. With no rows the path is cleared, and with None it stays."""
    pose: tuple[float, float, float] | None = None
    """The ego's x, y and heading at `time`: all 0 for a path in the car's frame."""


@dataclass(frozen=True)
class Drive:
    """A recording held in memory: a row for each sample, NaN where nothing was measured."""

    name: str
    table: Array
    route: Array | None = None
    """Rows of latitude and longitude that the car was meant to follow."""
    paths: tuple[PathUpdate, ...] = ()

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
        return replace(self, table=table)

    def column(self, name: str) -> Array:
        return self.table[:, Sample._fields.index(name)]

    def samples(self) -> Iterator[Sample]:
        for row in self.table:
            yield Sample._make(value if value == value else None for value in row.tolist())

    def between(self, start: float, end: float) -> Drive:
        """The samples from `start` up to, but without, `end`."""
        time = self.column("time")
        return replace(self, table=self.table[(time >= start) & (time < end)])
