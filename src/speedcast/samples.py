"""A whole drive's samples, as one array."""

from __future__ import annotations

from array import array
from collections import defaultdict, deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import chain
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from speedcast.signals import PLAN, PLAN_COLUMNS, Sample

Array = NDArray[np.float64]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]

PLAN_START = Sample._fields.index(PLAN)
"""The column of a drive's table that holds the plan's speed at 0 s."""
PLANNED_WIDTH = PLAN_START + len(PLAN_COLUMNS)
"""A table has a column for each field of a `Sample`. Only one with plans has this many."""
_ROWS_AT_ONCE = 2048


def carried_forward(values: Array, before: float = np.nan) -> Array:
    """A column with each NaN replaced by the last number above it, or else by `before`."""
    known = np.where(np.isnan(values), 0, np.arange(1, len(values) + 1))
    filled: Array = np.concatenate(([before], values))[np.maximum.accumulate(known)]
    return filled


class PathUpdate(NamedTuple):
    """News of a planner's path, or of the ego's place on it, in metres in one flat frame."""

    after: float
    """The stamp of the newest speed when this arrived, so that a replay keeps the live order."""
    time: float
    points: Array | None = None
    """Rows of x and y. With no rows the path is cleared, and with None it stays."""
    pose: tuple[float, float, float] | None = None
    """The ego's x, y and heading at `time`: all 0 for a path in the car's frame."""


class PathQueue:
    """Hands a drive's path updates to a replay, each after the speed that it arrived after.

    That speed is found by its row: once a clock is set back, times no longer give the order.
    """

    def __init__(self, table: Array, paths: Iterable[PathUpdate]) -> None:
        self._table, self._waiting = table, deque(paths)
        self._rows: defaultdict[float, list[int]] = defaultdict(list)
        """Of the speeds with each stamp that an update names."""
        self._last_row = 0
        if self._waiting:
            is_named = np.isin(table[:, 0], [update.after for update in self._waiting])
            is_speed = ~np.isnan(table[:, Sample._fields.index("ego_speed")])
            for row in np.flatnonzero(is_named & is_speed).tolist():
                self._rows[table.item(row, 0)].append(row)

    def before(self, row: int) -> Iterator[PathUpdate]:
        while self._waiting:
            after = self._waiting[0].after
            own_row = next((each for each in self._rows[after] if each >= self._last_row), None)
            is_due = after < self._table.item(row, 0) if own_row is None else own_row < row
            if not is_due:
                return
            self._last_row = own_row or self._last_row
            yield self._waiting.popleft()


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
        rows, speeds = array("q"), array("d")

        def without_plans() -> Iterator[Sample]:
            for row, sample in enumerate(samples):
                if sample.plan is not None:
                    rows.append(row)
                    speeds.extend(sample.plan)
                    sample = sample._replace(plan=None)
                yield sample

        table = np.fromiter(chain.from_iterable(without_plans()), dtype=np.float64)
        drive = cls(name, table.reshape(-1, len(Sample._fields)))
        if not rows:
            return drive
        plans = np.full((len(drive.table), len(PLAN_COLUMNS)), np.nan)
        plans[np.asarray(rows)] = np.reshape(speeds, (len(rows), -1))
        return drive.with_plans(plans)

    @classmethod
    def of_columns(cls, name: str, time: Array, **signals: Array) -> Drive:
        table = np.full((len(time), len(Sample._fields)), np.nan)
        for signal, values in {"time": time, **signals}.items():
            table[:, Sample._fields.index(signal)] = values
        return cls(name, table)

    def with_plans(self, plans: Array) -> Drive:
        """`plans` has a row for each sample, and a column for each of `PLAN_COLUMNS`."""
        return replace(self, table=np.hstack((self.table[:, :PLAN_START], plans)))

    def without(self, *signals: str) -> Drive:
        """The drive as it would be if these signals had not been measured."""
        table = self.table.copy()
        table[:, [Sample._fields.index(signal) for signal in signals]] = np.nan
        if PLAN in signals:
            table[:, PLAN_START:] = np.nan
        return replace(self, table=table)

    def column(self, name: str) -> Array:
        return self.table[:, Sample._fields.index(name)]

    def has(self, name: str) -> Mask:
        """The rows that have this signal, or a plan."""
        values = self.table[:, PLAN_START:] if name == PLAN else self.column(name)[:, None]
        return np.asarray(~np.isnan(values).all(axis=1))

    def samples(self) -> Iterator[Sample]:
        for start in range(0, len(self.table), _ROWS_AT_ONCE):
            part = replace(self, table=self.table[start : start + _ROWS_AT_ONCE])
            numbers = part.table[:, : PLAN_START + 1]
            cells = numbers.astype(object)
            cells[np.isnan(numbers)] = None
            for row in np.flatnonzero(part.has(PLAN)):
                cells[row, PLAN_START] = tuple(part.table[row, PLAN_START:].tolist())
            yield from map(Sample._make, cells.tolist())

    def between(self, start: float, end: float) -> Drive:
        """The samples from `start` up to, but without, `end`."""
        time = self.column("time")
        return replace(self, table=self.table[(time >= start) & (time < end)])
