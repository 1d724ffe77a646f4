"""CAN frames in a CSV, as SavvyCAN, python-can, comma's and CANedge's tools write them."""

from __future__ import annotations

import csv
import re
from base64 import b64decode
from collections.abc import Iterator
from contextlib import closing
from itertools import islice
from math import isfinite

import can

from speedcast.errors import DriveError
from speedcast.inputs.profile.units import unit_factor
from speedcast.inputs.tables.cells import decimal_mark, parse_number
from speedcast.inputs.tables.table import Heading, Row
from speedcast.inputs.tables.text import surviving_lines
from speedcast.inputs.tables.times import Clock
from speedcast.recordings.can_logs.log_file import LogFile
from speedcast.recordings.formats import (
    BYTE_HEADINGS,
    DATA_HEADINGS,
    FRAME_HEADER,
    ID_HEADINGS,
    first_lines,
)
from speedcast.recordings.tables.columns import unix_seconds

_OPENING_ROWS = 5000
_MANY_IDS = 12
"""So many identifiers in hexadecimal are all but sure to have a letter among them."""
_HEADINGS = {
    "time": r"t|ts|.*time.*|seconds",
    "id": ID_HEADINGS,
    "data": DATA_HEADINGS,
    "bus": r"(can|bus)? ?_?(bus|channel|chn?|interface)|src",
    "length": r"(data|message)?[ _]?len(gth)?",
    "dlc": r"dlc",
    "extended": r"(is_?)?ext(ended)?(_?id)?|ide",
    "remote": r"(is_?)?(remote(_?frame)?|rtr)",
    "error": r"(is_?)?error(_?frame)?",
}
_WHOLE_NUMBERS = _HEADINGS.keys() - {"time", "data"}
_TRUE = ("1", "true", "yes", "x")


def table_frames(source: LogFile) -> Iterator[can.Message]:
    table = _FrameTable(source)
    return source.parsed(table.rows(source.lines(ends_in_data=table.ends_in_hex)), table.frame)


class _FrameTable:
    """No standard says how such a table spells things, so its first rows must show it."""

    def __init__(self, source: LogFile) -> None:
        self._source = source
        self._start, line = next(
            (number, line)
            for number, line in enumerate(first_lines(source.path), 1)
            if re.match(FRAME_HEADER, line[:400], re.IGNORECASE)
        )
        self._delimiter = max(",;\t", key=line.count)
        self._header = self._split(line)
        headings = [Heading.of(cell.rpartition(".")[2]) for cell in self._header]
        self._at: dict[str, int] = {}
        for key, pattern in _HEADINGS.items():
            if found := _matching(headings, pattern):
                # An earlier "Message" may be a name, and an earlier "frame_id" a ROS header's.
                self._at[key] = found[-1 if key in ("data", "id") else 0]
        self._bytes = _matching(headings, BYTE_HEADINGS)
        if not ({"time", "id"} <= self._at.keys() and (self._bytes or "data" in self._at)):
            raise DriveError(f"{source.path}: CAN frames need a time, an identifier and data")
        self._data = self._bytes or [self._at["data"]]

        with closing(surviving_lines(source.path)) as lines:
            rows = islice(self.rows(lines), _OPENING_ROWS)
            self._opening = [row for row in rows if len(row) > max(self._at.values())]
        names = [heading.text.lower() for heading in headings]
        is_savvycan = names[:2] == ["time stamp", "id"] and "d1" in names
        self._is_base64 = names[1:5] == ["arbitration_id", "extended", "remote", "error"]
        self._id_base = 16 if is_savvycan else self._find_id_base(headings[self._at["id"]])
        self._byte_base = self._find_byte_base()
        self._to_seconds = 1e-6 if is_savvycan else self._find_unit(headings[self._at["time"]])
        self._mark = decimal_mark(self._column("time"))
        self._clock = Clock(self._times, f"{source.path}, column {names[self._at['time']]!r}")
        # Buses are counted from 0, and channels from 1.
        buses = self._column("bus")
        self._first_bus = int(bool(buses) and "0" not in buses and "ch" in names[self._at["bus"]])
        last = self._data[-1] == len(headings) - 1
        self.ends_in_hex = last and self._byte_base == 16 and not self._is_base64

    def _split(self, line: str) -> Row:
        if '"' not in line:
            return [cell.strip() for cell in line.split(self._delimiter)]
        return [cell.strip() for cell in next(csv.reader([line], delimiter=self._delimiter))]

    def rows(self, lines: Iterator[str]) -> Iterator[Row]:
        whole_numbers = [self._at[key] for key in _WHOLE_NUMBERS if key in self._at]
        for row in map(self._split, islice(lines, self._start, None)):
            if any(row) and row != self._header and row[0][:1] != "#":
                for index in whole_numbers:  # pandas writes 8.0 in a column with an empty cell.
                    if index < len(row):
                        row[index] = row[index].removesuffix(".0")
                yield row

    def _times(self) -> Iterator[str]:
        index = self._at["time"]
        return (row[index] for row in self.rows(surviving_lines(self._source.path)) if row[index:])

    def _column(self, key: str) -> set[str]:
        return {row[self._at[key]] for row in self._opening} if key in self._at else set()

    def _find_id_base(self, heading: Heading) -> int:
        if heading.unit in ("hex", "dec"):
            return 16 if heading.unit == "hex" else 10
        ids = [
            cell for cell in self._column("id") if re.fullmatch(r"(0x)?[\da-f]+[hx]?", cell, re.I)
        ]
        if any(not cell.isdigit() or re.match(r"0\d", cell) for cell in ids):
            return 16
        known = self._source.known_ids
        as_decimal, as_hex = (sum(int(cell, base) in known for cell in ids) for base in (10, 16))
        if as_hex > as_decimal and len(ids) < _MANY_IDS:
            return 16
        if as_hex == as_decimal and len(ids) < _MANY_IDS and as_hex:
            raise DriveError(
                f"{self._source.path}: its identifiers fit the DBC file both as decimal and as "
                f"hexadecimal; call the column '{heading.name} (hex)' or '{heading.name} (dec)'"
            )
        return 10

    def _find_byte_base(self) -> int:
        """Hexadecimal bytes have letters, 0x or two digits each; decimal ones have one to three."""
        cells = [" ".join(row[i] for i in self._data if i < len(row)) for row in self._opening[:-1]]
        parted = [parts for cell in cells if len(parts := re.findall(r"\w+", cell)) > 1]
        numbers = {part for parts in parted for part in parts}
        if all(n.isdigit() and int(n) < 256 for n in numbers) and any(len(n) != 2 for n in numbers):
            return 10
        return 16

    def _find_unit(self, heading: Heading) -> float | None:
        if heading.unit and (factor := unit_factor("time", heading.unit)):
            return factor
        stamps = self._column("time")
        if len(stamps) > 2 and all(s.isdigit() and int(s) <= 1e11 for s in stamps):
            raise DriveError(
                f"{self._source.path}: its times are whole numbers of an unknown unit; "
                f"rename the column to '{heading.name} (ms)' or '{heading.name} (us)'"
            )
        return None

    def frame(self, row: Row) -> can.Message:
        cells = {key: row[index] for key, index in self._at.items()}
        text = cells["id"].lower()
        number = int(text.rstrip("hx"), self._id_base)
        flagged = cells.get("extended", "").lower() in _TRUE or text[-1] == "x"
        bus = cells.get("bus", "")
        data = self._payload(row)
        length = cells.get("length") or (cells.get("dlc") if len(data) <= 8 else None)
        return can.Message(
            self._time(cells["time"]),
            number & 0x1FFFFFFF,
            is_extended_id=flagged or number > 0x7FF,
            is_remote_frame=cells.get("remote", "").lower() in _TRUE,
            is_error_frame=cells.get("error", "").lower() in _TRUE,
            channel=int(bus) - self._first_bus if bus.isdigit() else bus or 0,
            data=data[: int(length)] if length else data,
        )

    def _time(self, cell: str) -> float:
        if ":" not in cell:
            number = parse_number(cell, self._mark)
            if number is None or not isfinite(number):
                raise ValueError(cell)
            return round(number * self._to_seconds, 9) if self._to_seconds else unix_seconds(number)
        if (time := self._clock.parse(cell)) is None:
            raise ValueError(cell)
        return time

    def _payload(self, row: Row) -> bytes:
        if self._is_base64:
            return b64decode(row[self._data[0]], validate=True)
        first = self._data[0]
        text = " ".join(row[first : self._data[-1] + 1]) if self._bytes else row[first]
        parts = re.findall(r"\w+", text.lower().replace("0x", ""))
        if self._byte_base == 16 and len(parts) == 1 and not self._bytes:
            return bytes.fromhex(parts[0])
        return bytes(int(part, self._byte_base) for part in parts)


def _matching(headings: list[Heading], pattern: str) -> list[int]:
    return [i for i, heading in enumerate(headings) if re.fullmatch(pattern, heading.name, re.I)]
