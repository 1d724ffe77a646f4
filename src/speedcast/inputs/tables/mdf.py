"""The decoded channels of an MDF file, as a table."""

from __future__ import annotations

import gc
import logging
import sys
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout, suppress
from io import StringIO
from pathlib import Path
from typing import Any

import numpy as np

from speedcast.errors import DriveError
from speedcast.inputs.formats import library_errors
from speedcast.inputs.limits import MAX_TEXT_BYTES
from speedcast.inputs.tables.arrays import Channel, ChannelTable
from speedcast.inputs.tables.table import Heading, Table
from speedcast.storage.text_file import check_file

FRAMES = "CAN_DataFrame"
"""The channel in which the standard for bus logging keeps raw frames."""

_BUS_EVENTS = ("CAN_", "LIN_", "FLX_", "ETH_")


@contextmanager
def open_mdf(path: Path) -> Iterator[Any]:
    check_file(path, MAX_TEXT_BYTES, DriveError)
    with library_errors(path, "a damaged MDF file"), _opened(path) as mdf:
        yield mdf


def _opened(path: Path) -> Any:
    """asammdf would print tracebacks beside our message, the last as a failed file is collected."""
    from asammdf import MDF

    logging.getLogger("asammdf").disabled = True
    hook, sys.unraisablehook = sys.unraisablehook, lambda _: None
    try:
        with suppress(Exception), redirect_stdout(StringIO()):
            return MDF(path, process_bus_logging=False)
        gc.collect()
    finally:
        sys.unraisablehook = hook
    raise DriveError(f"{path}: cut off or damaged, and the blocks that describe its data are lost")


def _decoded(mdf: Any) -> Iterator[tuple[int, int, Any]]:
    """Each channel of numbers that has samples, with the index of its group and its own."""
    for group_index, group in enumerate(mdf.groups):
        names = [channel.name for channel in group.channels]
        is_raw = any(name.startswith(_BUS_EVENTS) and "Frame" in name for name in names)
        master = mdf.masters_db.get(group_index)
        if group.channel_group.cycles_nr and master is not None and not is_raw:
            for index, channel in enumerate(group.channels):
                if index != master and channel.bit_count <= 64:
                    yield group_index, index, channel


def contents(path: Path) -> tuple[bool, bool]:
    """Whether the file has raw CAN frames, and whether it has decoded channels."""
    with open_mdf(path) as mdf:
        return FRAMES in mdf.channels_db, any(_decoded(mdf))


class _Channels(ChannelTable):
    def __init__(self, path: Path, mdf: Any) -> None:
        found = list(_decoded(mdf))
        if not found:
            raw = "; it has raw CAN frames, which need a profile with DBC files"
            raise DriveError(f"{path}: no decoded channels{raw * (FRAMES in mdf.channels_db)}")
        counts = Counter(["time", *(channel.name for _, _, channel in found)])
        headings = []
        for group, _, channel in found:
            text = name = channel.name
            if counts[name] > 1:
                text = f"{getattr(mdf.groups[group].channel_group, 'acq_name', '') or group}.{name}"
            unit = (getattr(channel.conversion, "unit", "") or channel.unit).strip(" -[]")
            headings.append(Heading(text, name, unit or None))
        super().__init__(path, headings)
        self._places = [(None, group, index) for group, index, _ in found]

    def channels(self, numbers: list[int]) -> list[Channel]:
        with open_mdf(self.path) as mdf:
            signals = mdf.select(
                [self._places[number] for number in numbers],
                copy_master=False,
                ignore_value2text_conversions=True,
                validate=True,  # Leaves out the samples that are marked as invalid.
            )
        return [
            Channel(signal.timestamps, signal.samples.astype(float))
            if signal.samples.ndim == 1 and signal.samples.dtype.kind in "fiub"
            else Channel(np.empty(0), np.empty(0))
            for signal in signals
        ]


def open_channels(path: Path) -> Table:
    with open_mdf(path) as mdf:
        return _Channels(path, mdf)
