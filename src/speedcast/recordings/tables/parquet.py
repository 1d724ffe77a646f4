"""Parquet files, a batch of rows at a time."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray
from pyarrow.parquet import ParquetFile

from speedcast.errors import DriveError
from speedcast.inputs.tables.table import Heading
from speedcast.limits import MAX_TEXT_BYTES
from speedcast.recordings.formats import library_errors
from speedcast.recordings.tables.arrays import ArrayTable, Batch
from speedcast.storage.text_file import check_file

_CUT = "cut off or damaged, and a Parquet file cannot be read without the index at its end"
_INDEX = "__index_level_0__"
"""Where pandas stores an index that has no name."""
_PER_SECOND = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}


class _ParquetTable(ArrayTable):
    def __init__(self, path: Path, schema: Any) -> None:
        self._names = schema.names
        shown = list(self._names)
        if _INDEX in shown and "time" not in map(str.lower, shown):
            is_time = pa.types.is_temporal(schema.field(_INDEX).type)
            shown[shown.index(_INDEX)] = "time" if is_time else "index"
        super().__init__(path, [Heading.of(name) for name in shown])

    def batches(self, indexes: Collection[int]) -> Iterator[Batch]:
        names = [self._names[index] for index in indexes]
        with library_errors(self.path, "a damaged Parquet file"), _open(self.path) as file:
            for batch in file.iter_batches(self.block_rows, columns=names, use_threads=False):
                flat = _flattened(pa.Table.from_batches([batch]))
                yield {index: _cells(flat.column(self._names[index])) for index in indexes}


def _open(path: Path) -> Any:
    return ParquetFile(path, buffer_size=2**20, pre_buffer=False, page_checksum_verification=True)


def _flattened(table: Any) -> Any:
    """A structure's fields become columns, as `twist.linear.x`."""
    while any(pa.types.is_struct(kind) for kind in table.schema.types):
        table = table.flatten()
    return table


def _cells(column: Any) -> NDArray[Any]:
    kind = column.type
    if pa.types.is_temporal(kind) and getattr(kind, "unit", None) in _PER_SECOND:
        ticks = column.cast(pa.int32() if kind.bit_width == 32 else pa.int64())
        return _cells(ticks) / _PER_SECOND[kind.unit]
    number_kinds = (pa.types.is_integer, pa.types.is_floating, pa.types.is_decimal)
    if any(is_kind(kind) for is_kind in (*number_kinds, pa.types.is_boolean)):
        return np.asarray(column.cast(pa.float64(), safe=False).to_numpy(), float)
    if pa.types.is_nested(kind):
        return np.full(len(column), "[...]", object)
    return np.array(["" if cell is None else str(cell) for cell in column.to_pylist()], object)


def open_parquet(path: Path) -> ArrayTable:
    check_file(path, MAX_TEXT_BYTES, DriveError)
    with library_errors(path, _CUT), _open(path) as file:
        return _ParquetTable(path, _flattened(file.schema_arrow.empty_table()).schema)
