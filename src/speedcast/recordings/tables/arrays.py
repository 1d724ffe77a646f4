"""What the binary formats share: tables of arrays, and channels that have their own times."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from speedcast.errors import DriveError
from speedcast.inputs.tables.table import Heading, Row, Table
from speedcast.limits import MAX_COLUMNS
from speedcast.samples import Array

Batch = dict[int, NDArray[Any]]
"""Some rows, as an array for each column's index: of floats, or of `str` objects."""


class ArrayTable(Table):
    def __init__(self, path: Path, headings: list[Heading], width: int = 0) -> None:
        super().__init__(path, headings, width)
        if not self.width:
            raise DriveError(f"{path}: no columns of numbers")
        if self.width > MAX_COLUMNS:
            raise DriveError(f"{path}: {self.width:,} columns, and the limit is {MAX_COLUMNS:,}")

    def batches(self, indexes: Collection[int]) -> Iterator[Batch]:
        raise NotImplementedError

    def rows(self, needed: Collection[int] | None = None) -> Iterator[tuple[int, Row]]:
        number = 0
        for batch in self.batches(range(self.width) if needed is None else needed):
            for values in zip(*(column.tolist() for column in batch.values()), strict=True):
                row = [""] * self.width
                for index, value in zip(batch, values, strict=True):
                    if value == value:
                        row[index] = str(value)
                number += 1
                yield number, row

    def whole_columns(self, indexes: Sequence[int]) -> Array | None:
        parts = []
        for batch in self.batches(set(indexes)):
            if any(column.dtype != float for column in batch.values()):
                return None
            parts.append(np.column_stack([batch[index] for index in indexes]))
        return np.concatenate(parts) if parts else None

    def blocks(self) -> Iterator[Array]:
        numbers = self.number_parser()
        for batch in self.batches(range(self.width)):
            yield np.column_stack(
                [
                    cells if cells.dtype == float else [numbers(index, cell) for cell in cells]
                    for index, cells in sorted(batch.items())
                ]
            )


class RecordTable(ArrayTable):
    """A format that is read one record of numbers at a time."""

    def records(self) -> Iterator[Sequence[float]]:
        raise NotImplementedError

    def batches(self, indexes: Collection[int]) -> Iterator[Batch]:
        records = self.records()
        while len(block := np.array(list(islice(records, min(self.block_rows, 4096))), float)):
            yield {index: block[:, index] for index in indexes}


class Channel(NamedTuple):
    times: Array
    values: Array


class ChannelTable(ArrayTable):
    """Channels with times of their own, as one table in order of time. Nothing is interpolated."""

    def __init__(self, path: Path, headings: list[Heading]) -> None:
        super().__init__(path, [Heading("time", "time", None), *headings])

    def channels(self, numbers: list[int]) -> list[Channel]:
        """The channels with these places in the headings that were given."""
        raise NotImplementedError

    def batches(self, indexes: Collection[int]) -> Iterator[Batch]:
        wanted = sorted(set(indexes) - {0})
        channels = [_in_order(channel) for channel in self.channels([i - 1 for i in wanted])]
        clocks = {id(channel.times): channel.times for channel in channels}
        times = np.unique(np.concatenate([[], *clocks.values()]))
        step = max(self.block_rows * self.width // len(indexes), 1)
        for start in range(0, len(times), step):
            rows = times[start : start + step]
            batch = {0: rows}
            for index, channel in zip(wanted, channels, strict=True):
                first = np.searchsorted(channel.times, rows[0])
                last = np.searchsorted(channel.times, rows[-1], "right")
                batch[index] = column = np.full(len(rows), np.nan)
                column[np.searchsorted(rows, channel.times[first:last])] = channel.values[
                    first:last
                ]
            yield batch


def _in_order(channel: Channel) -> Channel:
    if (np.diff(channel.times) >= 0).all() and np.isfinite(channel.times).all():
        return channel
    order = np.argsort(channel.times, kind="stable")
    order = order[np.isfinite(channel.times[order])]
    return Channel(channel.times[order], channel.values[order])
