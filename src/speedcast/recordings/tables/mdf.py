"""The decoded channels of an MDF file, as a table."""

from __future__ import annotations

import gc
import logging
import re
import shutil
import stat
import struct
import sys
from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, redirect_stdout, suppress
from io import StringIO
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
from asammdf import MDF, set_global_option

from speedcast.errors import DriveError
from speedcast.inputs.tables.table import Heading, Table
from speedcast.limits import MAX_COLUMNS, MAX_TEXT_BYTES
from speedcast.recordings.formats import first_bytes, library_errors
from speedcast.recordings.tables.arrays import Channel, ChannelTable
from speedcast.samples import Array
from speedcast.signals import NO_LEAD
from speedcast.storage.text_file import check_file

log = logging.getLogger(__name__)

FRAMES = "CAN_DataFrame"
"""The channel in which the standard for bus logging keeps raw frames."""

_CUT = "cut off or damaged"
_OPEN_DATA = 0x14
"""The flags that say that the last block of data, or the last list of them, was not closed."""
_BUS_EVENTS = ("CAN_", "LIN_", "FLX_", "ETH_")
# The texts of value tables, in English and German.
_NO_LEAD = re.compile(
    r"\b(no|kein\w*) ?(\w+ )?(target|obje[ck]t|lead|vehicle|ziel|fahrzeug)|not detected"
)
_NO_VALUE = re.compile(
    r"\b(sna|n a|init\w*|err(or)?|fault|fehler|invalid|unknown|unavail\w*"
    r"|not? (avail|valid|data|signal)\w*)\b"
)


@contextmanager
def open_mdf(path: Path, *, warn: bool = False) -> Iterator[Any]:
    """With `warn`, say if data are missing from a file that opens."""
    check_file(path, MAX_TEXT_BYTES, DriveError)
    with ExitStack() as stack, library_errors(path, "a damaged MDF file"):
        if _has_unfinished_chain(path):
            raise DriveError(
                f"{path}: unfinalised in a way that is not read; finalise it with the logger's tool"
            )
        readable = path
        if first_bytes(path, 2) == b"Un" and not path.stat().st_mode & stat.S_IWUSR:
            # asammdf finalises a copy, which it cannot write to if that inherits this mode.
            readable = Path(stack.enter_context(TemporaryDirectory(prefix="speedcast-")), "a.mf4")
            shutil.copyfile(path, readable)
        with _quietly() as complaints:
            mdf = _opened(readable)
        if mdf is None:
            raise DriveError(f"{path}: {_CUT}, and the blocks that describe its data are lost")
        stack.enter_context(mdf)
        if any("Incomplete block" in complaint for complaint in complaints):
            if not any(group.data_blocks for group in mdf.groups):
                raise DriveError(f"{path}: {_CUT}, and no block of data survives whole")
            if warn:
                log.warning("%s: %s; using the blocks that survive whole", path, _CUT)
        yield mdf


def _has_unfinished_chain(path: Path) -> bool:
    """asammdf never returns from finalising a group whose data are in several lists of blocks."""
    start = first_bytes(path, 64)
    if not start[8:].startswith(b"4") or not int.from_bytes(start[60:62], "little") & _OPEN_DATA:
        return False
    with path.open("rb") as file, suppress(struct.error, OSError, ValueError):

        def block(address: int) -> tuple[Any, ...]:
            """Its kind, and its first and third links."""
            file.seek(address)
            return struct.unpack("<4s20xQ8xQ", file.read(48))

        group = block(64)[1]
        for _ in range(MAX_COLUMNS):
            if not group:
                break
            _, group, data = block(group)
            kind, following, _ = block(data)
            if kind == b"##HL":
                kind, following, _ = block(following)
            if kind == b"##DL" and following:
                return True
    return False


def _opened(path: Path) -> Any:
    with suppress(KeyError):  # Older versions never raise for a block that is cut off.
        set_global_option("raise_on_incomplete_blocks", False)
    with suppress(Exception):
        return MDF(path, process_bus_logging=False)
    gc.collect()  # The half-opened file fails once more as it goes.
    return None


@contextmanager
def _quietly() -> Iterator[list[str]]:
    """Collect what asammdf logs, and hide the tracebacks that it would print."""
    complaints: list[str] = []

    def collect(record: logging.LogRecord) -> bool:
        complaints.append(record.getMessage())
        return False

    logger = logging.getLogger("asammdf")
    level, hook = logger.level, sys.unraisablehook
    logger.setLevel(logging.WARNING)
    logger.addFilter(collect)
    sys.unraisablehook = lambda _: None
    try:
        with redirect_stdout(StringIO()):
            yield complaints
    finally:
        logger.setLevel(level)
        logger.removeFilter(collect)
        sys.unraisablehook = hook


def _decoded(mdf: Any) -> Iterator[tuple[int, int, Any]]:
    """Each channel of numbers that has samples, with the index of its group and its own."""
    for group_index, group in enumerate(mdf.groups):
        names = [channel.name for channel in group.channels]
        is_raw = any(name.startswith(_BUS_EVENTS) and "Frame" in name for name in names)
        master = mdf.masters_db.get(group_index)
        # A group may also run along an angle or a distance.
        is_timed = master is not None and getattr(group.channels[master], "sync_type", 1) <= 1
        if group.channel_group.cycles_nr and is_timed and not is_raw:
            for index, channel in enumerate(group.channels):
                if index != master and channel.bit_count <= 64:
                    yield group_index, index, channel


def contents(path: Path) -> tuple[bool, bool]:
    """Whether the file has raw CAN frames, and whether it has decoded channels."""
    with open_mdf(path) as mdf:
        return FRAMES in mdf.channels_db, any(_decoded(mdf))


def _referenced_blocks(conversion: Any) -> dict[str, Any]:
    """Where there are none, asammdf 7 has None."""
    return getattr(conversion, "referenced_blocks", None) or {}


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
            # Beside a value table, the unit may be that of the scale for all other numbers.
            scale = _referenced_blocks(channel.conversion).get("default_addr")
            units = (getattr(part, "unit", "") for part in (channel.conversion, channel, scale))
            unit = next(filter(None, units), "").strip(" -[]")
            headings.append(Heading(text, name, unit or None))
        super().__init__(path, headings)
        self._places = [(None, group, index) for group, index, _ in found]

    def channels(self, numbers: list[int]) -> list[Channel]:
        with open_mdf(self.path) as mdf:
            signals = mdf.select(
                [self._places[number] for number in numbers],
                copy_master=False,
                raw=True,
                validate=True,  # Leaves out the samples that are marked as invalid.
            )
        return [
            Channel(signal.timestamps, _physical(signal.samples, signal.conversion))
            if signal.samples.ndim == 1 and signal.samples.dtype.kind in "fiub"
            else Channel(np.empty(0), np.empty(0))
            for signal in signals
        ]


def _physical(raw: Array, conversion: Any) -> Array:
    """A value table gives some raw numbers a text in place of a value. The text says what it is."""
    if conversion is None or not len(raw):
        return raw.astype(float)
    values = np.asarray(conversion.convert(raw, ignore_value2text_conversions=True))
    if values.dtype.kind not in "fiub":
        return np.full(len(raw), np.nan)
    values = values.astype(float)
    blocks = _referenced_blocks(conversion)
    if not any(isinstance(block, bytes) and block for block in blocks.values()):
        return values
    scale: Any = blocks.get("default_addr")
    is_scaled = any(hasattr(block, "convert") for block in blocks.values())
    numbers, places = np.unique(raw, return_inverse=True)
    meanings = conversion.convert(numbers, as_object=True).tolist()
    for index, (number, meaning) in enumerate(zip(numbers.tolist(), meanings, strict=True)):
        if not (isinstance(meaning, bytes) and meaning):
            continue
        text = re.sub(r"[\W_]+", " ", meaning.decode(errors="replace")).lower()
        if _NO_LEAD.search(text):
            values[places == index] = NO_LEAD
        elif _NO_VALUE.search(text) or (is_scaled and (number or not hasattr(scale, "convert"))):
            values[places == index] = np.nan
        elif is_scaled:  # A name for the lowest value, such as "standstill".
            values[places == index] = scale.convert(np.zeros(1))[0]
    return values


def open_channels(path: Path) -> Table:
    with open_mdf(path, warn=True) as mdf:
        return _Channels(path, mdf)
