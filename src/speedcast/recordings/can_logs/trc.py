"""PEAK's traces, versions 1.0 to 3.0. python-can reads only some of these versions."""

from __future__ import annotations

import re
from collections.abc import Iterator

import can
from can.util import dlc2len

from speedcast.errors import DriveError
from speedcast.recordings.can_logs.log_file import LogFile
from speedcast.recordings.formats import first_lines

# Number, Offset in ms, Type, Bus, Identifier, Reserved, Length code, Data. From 2.0 on a file
# lists its own columns, and may have `d` for the direction and `l` for the length in bytes.
_COLUMNS = {"1.0": "NOILD", "1.1": "NOTILD", "1.2": "NOBTILD", "1.3": "NOBTIRLD", "2.0": "NOTIdlD"}
_FD_TYPES = ("FD", "FB", "FE", "BI")
_FRAME_TYPES = ("Rx", "Tx", "DT", "RR", *_FD_TYPES)
_UNIX_EPOCH_DAY = 25569
"""The start time is in days since 30 December 1899."""


def trc_frames(source: LogFile) -> Iterator[can.Message]:
    settings = dict(re.findall(r";\$(\w+)=([^;\s]*)", "".join(first_lines(source.path))))
    version = settings.get("FILEVERSION", "1.0")
    columns = settings.get("COLUMNS", "").replace(",", "") or _COLUMNS.get(version, "")
    if not ({"O", "I"} <= set(columns) and columns.endswith("D")):
        raise DriveError(f"{source.path}: a PEAK trace of version {version}, with unknown columns")
    day = re.fullmatch(r"\d+([.,]\d+)?", settings.get("STARTTIME", ""))
    start = round((_number(day[0]) - _UNIX_EPOCH_DAY) * 86_400, 3) if day else 0.0

    def parse(line: str) -> can.Message | None:
        if not line.strip() or line.lstrip()[0] == ";":
            return None
        cells = dict(zip(columns, line.split(None, len(columns) - 1), strict=False))
        time = start + _number(cells["O"]) / 1000
        kind, data = cells["T"] if "T" in columns else "DT", cells.get("D", "")
        if kind in ("ER", "Error") or data.startswith("ERROR"):
            return can.Message(time, is_error_frame=True)
        if kind not in _FRAME_TYPES or cells["I"] == "FFFFFFFF":  # The bus's state, or an event.
            return None
        is_remote = kind == "RR" or data.startswith("RTR")
        length = int(cells["l" if "l" in columns else "L"])
        if "l" not in columns and length <= 15:
            length = dlc2len(length) if kind in _FD_TYPES else min(length, 8)
        payload = b"" if is_remote else bytes.fromhex(data)
        if len(payload) < length and not is_remote:
            raise ValueError(line)
        return can.Message(
            time,
            int(cells["I"], 16),
            is_extended_id=len(cells["I"]) > 4,
            is_remote_frame=is_remote,
            channel=int(cells.get("B", 1)) - 1,
            data=payload,
            is_fd=kind in _FD_TYPES,
        )

    return source.parsed(source.lines(), parse)


def _number(text: str) -> float:
    return float(text.replace(",", "."))
