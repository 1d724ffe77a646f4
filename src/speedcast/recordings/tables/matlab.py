"""MATLAB files. Vectors are columns, also inside structures, and so are a matrix's columns."""

from __future__ import annotations

import logging
import struct
import warnings
import zlib
from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import replace
from io import BytesIO
from pathlib import Path
from typing import Any

import numpy as np

from speedcast.errors import DriveError
from speedcast.inputs.tables.table import Heading, Table
from speedcast.limits import MAX_COLUMNS, MAX_LOADED_BYTES
from speedcast.recordings.formats import library_errors
from speedcast.recordings.tables.arrays import ArrayTable, Batch, Channel, ChannelTable
from speedcast.samples import Array
from speedcast.storage.text_file import check_file

log = logging.getLogger(__name__)

Vectors = dict[str, Array]
"""By their names in MATLAB, such as `log.speed`."""

_HEADER_BYTES = 128
_COMPRESSED = 15  # The format's miCOMPRESSED.


def open_version_5(path: Path) -> Table:
    from scipy.io import loadmat

    check_file(path, MAX_LOADED_BYTES, DriveError)
    with library_errors(path, "not a MATLAB file, or damaged"), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # Of objects that SciPy cannot read, which are left out.
        variables = loadmat(BytesIO(_whole_variables(path)), simplify_cells=True)
    named = {name: value for name, value in variables.items() if not name.startswith("__")}
    return _table(path, dict(_vectors("", named)))


def _whole_variables(path: Path) -> bytes:
    """The file up to the end of its last whole variable. Each begins with its type and size."""
    content = path.read_bytes()
    if not content.startswith(b"MATLAB"):
        return content
    tag = struct.Struct("<II" if content[_HEADER_BYTES - 2 : _HEADER_BYTES] == b"IM" else ">II")
    end, unpacked = _HEADER_BYTES, 0
    while end + tag.size <= len(content):
        kind, size = tag.unpack_from(content, end)
        start = end + tag.size
        if start + size > len(content):
            break
        end = start + size
        if kind == _COMPRESSED:
            size = tag.unpack(
                zlib.decompressobj().decompress(content[start : start + 512], tag.size)
            )[1]
        _check_size(path, unpacked := unpacked + size)
    if end < len(content):
        if end == _HEADER_BYTES:
            raise DriveError(f"{path}: cut off, and no variable survives")
        log.warning("%s: cut off; using the variables that survive whole", path)
    return content[:end]


def open_version_7_3(path: Path) -> Table:
    import h5py

    check_file(path, MAX_LOADED_BYTES, DriveError)
    found: dict[str, Any] = {}

    def note(name: str, item: Any) -> None:
        if isinstance(item, h5py.Dataset) and item.dtype.kind in "fiu" and name[0] != "#":
            is_text = item.attrs.get("MATLAB_class") in (b"char", "char")
            if not (is_text or {"MATLAB_object_decode", "MATLAB_empty"} & set(item.attrs)):
                found[name.replace("/", ".")] = item

    cut = "cut off or damaged, and a MATLAB 7.3 file can only be read whole"
    with library_errors(path, cut), h5py.File(path, "r") as file:
        file.visititems(note)
        _check_size(path, sum(8 * item.size for item in found.values()))
        variables = {name: np.squeeze(item[()].T) for name, item in found.items()}
    return _table(path, dict(_vectors("", variables)))


def _check_size(path: Path, size: int) -> None:
    if size > MAX_LOADED_BYTES:
        raise DriveError(f"{path}: unpacks to over {MAX_LOADED_BYTES:,} bytes; save fewer signals")


def _vectors(name: str, value: Any) -> Iterator[tuple[str, Array]]:
    if isinstance(value, dict):
        for field, inner in value.items():
            yield from _vectors(f"{name}.{field}" if name else field, inner)
    elif isinstance(value, list) and value and all(isinstance(item, dict) for item in value):
        for field in value[0]:  # An array of structures, with one for each sample or each signal.
            cells = [item.get(field) for item in value]
            if all(isinstance(cell, int | float) for cell in cells):
                yield f"{name}.{field}", np.array(cells, float)
                continue
            for number, (item, cell) in enumerate(zip(value, cells, strict=True), 1):
                label = item.get("label")  # As Simulink names its signals.
                yield from _vectors(
                    f"{name}_{number}.{label if isinstance(label, str) else field}", cell
                )
    elif isinstance(value, np.ndarray) and value.dtype.kind in "fiub" and value.size > 1:
        if value.ndim == 1:
            yield name, value.astype(float, copy=False)
        elif value.ndim == 2 and min(value.shape) <= MAX_COLUMNS:
            columns = value.T if value.shape[0] >= value.shape[1] else value
            for number, column in enumerate(columns, 1):
                yield f"{name}_{number}", column.astype(float, copy=False)


def _heading(name: str) -> Heading:
    return replace(Heading.of(name.rpartition(".")[2]), text=name)


def _table(path: Path, vectors: Vectors) -> Table:
    if not vectors:
        raise DriveError(
            f"{path}: no vectors of numbers; MATLAB's table and timeseries objects are not read, "
            "so save plain vectors, or use writetable"
        )
    # A time vector is the clock of the equally long vectors in its structure and below.
    clocks: dict[tuple[str, int], Array] = {}
    for name in sorted(vectors, key=lambda name: _heading(name).name.lower() != "time"):
        if _heading(name).is_time or name.rpartition(".")[2].lower().startswith(("t_", "time_")):
            clocks.setdefault((name[: name.rfind(".") + 1], len(vectors[name])), vectors[name])
    if len(clocks) > 1:
        return _Signals(path, vectors, clocks)
    sizes = Counter[int]()
    for vector in vectors.values():
        sizes[len(vector)] += len(vector)
    length = next(iter(clocks))[1] if clocks else sizes.most_common(1)[0][0]
    if others := [name for name, vector in vectors.items() if length > len(vector) > length / 100]:
        log.warning("%s: left out, for want of times of their own: %s", path, ", ".join(others[:8]))
    return _Columns(path, {name: v for name, v in vectors.items() if len(v) == length})


class _Columns(ArrayTable):
    def __init__(self, path: Path, vectors: Vectors) -> None:
        super().__init__(path, [_heading(name) for name in vectors])
        self._columns = list(vectors.values())

    def batches(self, indexes: Collection[int]) -> Iterator[Batch]:
        for start in range(0, len(self._columns[0]), self.block_rows):
            yield {i: self._columns[i][start : start + self.block_rows] for i in indexes}


class _Signals(ChannelTable):
    def __init__(self, path: Path, vectors: Vectors, clocks: dict[tuple[str, int], Array]) -> None:
        channels = {}
        for name, vector in vectors.items():
            own = [key for key in clocks if name.startswith(key[0]) and key[1] == len(vector)]
            if own and clocks[max(own)] is not vector:
                channels[name] = Channel(clocks[max(own)], vector)
        super().__init__(path, [_heading(name) for name in channels])
        self._channels = list(channels.values())

    def channels(self, numbers: list[int]) -> list[Channel]:
        return [self._channels[number] for number in numbers]
