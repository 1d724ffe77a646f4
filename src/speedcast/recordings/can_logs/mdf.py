"""The raw CAN frames of an MDF file. python-can's reader would hold the whole file in memory."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from heapq import merge
from operator import attrgetter
from typing import Any

import can
import numpy as np
from can.util import dlc2len

from speedcast.recordings.can_logs.log_file import LogFile
from speedcast.recordings.tables.mdf import FRAMES, open_mdf

_BATCH = 50_000
_EXTENDED_FLAG = 1 << 31


def mdf_frames(source: LogFile) -> Iterator[can.Message]:
    with open_mdf(source.path, warn=True) as mdf:
        for group, _ in mdf.channels_db.get("CAN_ErrorFrame", ()):
            source.bad_frames["error"] += mdf.groups[group].channel_group.cycles_nr
        groups = sorted({group for group, _ in mdf.channels_db.get(FRAMES, ())})
        # The standard counts buses from 1, but python-can writes can0 as 0.
        from_zero = any(
            not _field(batch, "BusChannel", 1).all()
            for group in groups
            for batch in _batches(mdf, group)
        )
        streams = [_frames(mdf, group, first_bus=int(not from_zero)) for group in groups]
        yield from merge(*streams, key=attrgetter("timestamp"))


def _batches(mdf: Any, group: int) -> Iterator[Any]:
    total = mdf.groups[group].channel_group.cycles_nr
    for start in range(0, total, _BATCH):
        get = partial(mdf.get, FRAMES, group, record_offset=start, raw=True)
        try:
            yield get(record_count=_BATCH)
        except ValueError:  # A logger that lost power may not have stored the last frame's data.
            if start + _BATCH < total:
                raise
            if total - start > 1:
                yield get(record_count=total - start - 1)


def _field(batch: Any, name: str, default: int | None = None) -> Any:
    for own in batch.samples.dtype.names:
        if own.rpartition(".")[2] == name:
            return batch.samples[own]
    return None if default is None else np.full(len(batch), default)


def _frames(mdf: Any, group: int, first_bus: int) -> Iterator[can.Message]:
    start = mdf.header.start_time.timestamp()
    for batch in _batches(mdf, group):
        lengths = _field(batch, "DataLength")
        if lengths is None:
            lengths = np.array([dlc2len(code) for code in _field(batch, "DLC", 15).tolist()])
        for time, number, is_extended, bus, length, data in zip(
            (batch.timestamps + start).tolist(),
            _field(batch, "ID").tolist(),
            _field(batch, "IDE", 0).tolist(),
            _field(batch, "BusChannel", first_bus).tolist(),
            lengths.tolist(),
            _field(batch, "DataBytes"),
            strict=True,
        ):
            yield can.Message(
                time,
                number & ~_EXTENDED_FLAG,
                is_extended_id=bool(is_extended) or number > 0x7FF,
                channel=bus - first_bus,
                data=data.tobytes()[:length],
                is_fd=length > 8,
            )
