"""The table of dangerous events that `evaluate --events` scores the warning against."""

from __future__ import annotations

import logging
import re
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from difflib import get_close_matches
from math import isfinite
from pathlib import Path
from typing import NamedTuple
from unicodedata import normalize

from speedcast.errors import SpeedcastError, suggestion
from speedcast.inputs.profile.units import unit_factor, unpacker
from speedcast.inputs.tables.cells import decimal_mark, is_missing, parse_number
from speedcast.inputs.tables.table import Heading, Row, Table, simplified
from speedcast.inputs.tables.text import TextTable
from speedcast.inputs.tables.times import Clock
from speedcast.recordings.formats import stem
from speedcast.recordings.tables.columns import unix_seconds
from speedcast.recordings.tables.opening import open_typed_table
from speedcast.storage.text_file import check_file

log = logging.getLogger(__name__)

_NEEDED = ("drive", "start", "end")
_OPTIONAL = ("deadline", "kind")
_TIMES = ("start", "end", "deadline")
_MOST_BYTES = 16 * 2**20  # Some 300,000 events.
_LATEST = 1e11  # s. As a Unix time, this is in the year 5138.
_NAMED_ROWS = 3  # A message lists no more.

# A heading may say more than the column's name, as "Start time" and "drive_id" do.
_HEADING = re.compile(
    rf"(?:event|time|t)?({'|'.join(_NEEDED + _OPTIONAL)})(?:time|timestamp|name|id|file)?"
)
_SUMMARY = re.compile(r"(grand |sub)?(totals?|sum|count|mean|average)\s*([:(].*)?", re.IGNORECASE)
_FOOTNOTE = re.compile(r"[*\u2020]|(notes?|source):", re.IGNORECASE)
_MINUTES_AND_SECONDS = re.compile(r"(\d{1,3}):([0-5]\d)")


class Event(NamedTuple):
    """A danger from `start` to `end`, in seconds on its drive's clock."""

    drive: str
    start: float
    end: float
    deadline: float | None = None
    """The last moment at which a warning is of use."""
    kind: str = ""


class _TimeSpelling(NamedTuple):
    """What all of a table's times show together, and one alone may not."""

    decimal_mark: str | None
    dates: list[str]
    """A cell of each date, to tell whether the day or the month comes first."""

    @classmethod
    def of(cls, cells: Sequence[str]) -> _TimeSpelling:
        by_date = {cell.split()[0]: cell for cell in cells if ":" in cell}
        return cls(decimal_mark(cells), list(by_date.values()))


def read_events(path: Path) -> list[Event]:
    """The rows of a table of events, which is delimited text, a workbook or a Parquet file."""
    check_file(path, _MOST_BYTES, SpeedcastError)
    table = open_typed_table(path, "drive", lambda heading: _column_name(heading) in _NEEDED)
    columns = _columns(table.headings, path)
    remarks: dict[str, list[int]] = defaultdict(list)  # The rows that each is about.
    rows = {}
    for number, row in table.rows():
        if not "".join(row).strip() or list(map(Heading.of, row)) == table.headings:
            continue
        if reason := _why_no_event(row, columns):
            remarks[f"left out, as {reason}"].append(number)
        else:
            rows[number] = row
    times = [index for name, index in columns.items() if name in _TIMES]
    spelling = _TimeSpelling.of([row[index].strip() for row in rows.values() for index in times])

    events: dict[Event, None] = {}  # A set that keeps its order.
    for number, row in rows.items():
        try:
            event = _event(table, row, columns, spelling)
        except ValueError as error:
            if _is_sentence(row[columns["drive"]], events):
                remarks[f"left out, as it looks like a footnote ({error})"].append(number)
                continue
            raise SpeedcastError(f"{path}, {table.row_word} {number}: {error}") from error
        if event.deadline is not None and not event.start <= event.deadline <= event.end:
            remarks["the deadline is not between the start and the end"].append(number)
        if event in events:
            remarks["repeats an earlier event, and counts once"].append(number)
        events[event] = None
    for remark, numbers in remarks.items():
        log.warning("%s, %s: %s", path, _rows_in_words(table, numbers), remark)
    if not events:
        raise SpeedcastError(f"{path}: no events below the header")
    return list(events)


def _rows_in_words(table: Table, numbers: Sequence[int]) -> str:
    named = ", ".join(map(str, numbers[:_NAMED_ROWS]))
    more = f" and {len(numbers) - _NAMED_ROWS} more" if len(numbers) > _NAMED_ROWS else ""
    return f"{table.row_word}{'s' if len(numbers) > 1 else ''} {named}{more}"


def _column_name(heading: Heading) -> str | None:
    match = _HEADING.fullmatch(simplified(heading.name))
    return match[1] if match else None


def _columns(headings: Sequence[Heading], path: Path) -> dict[str, int]:
    """The index of each column that the table has, by its name."""
    columns = {}
    others = {simplified(h.name): h.text for h in headings if not _column_name(h)}
    for name in (*_NEEDED, *_OPTIONAL):
        exact = [i for i, heading in enumerate(headings) if simplified(heading.name) == name]
        found = exact or [i for i, heading in enumerate(headings) if _column_name(heading) == name]
        if len(found) > 1:
            raise SpeedcastError(f"{path}: {len(found)} columns are called '{name}'")
        if found:
            columns[name] = found[0]
            continue
        # A slip seldom changes the first letter, and "wind" and "headline" are words of their own.
        near = get_close_matches(name, [o for o in others if o[:1] == name[0]], n=1, cutoff=0.75)
        if near or name in _NEEDED:
            hint = f"; is '{others[near[0]]}' meant for it?" if near else "."
            raise SpeedcastError(
                f"{path}: no column '{name}'{hint} The header of a table of events names "
                "drive, start and end, and may name deadline and kind"
            )
        if longer := [text for other, text in others.items() if name in other]:
            log.warning("%s: column '%s' is not used; is it meant for '%s'?", path, longer[0], name)
    return columns


def _why_no_event(row: Row, columns: Mapping[str, int]) -> str | None:
    """People put more than events into their tables."""
    first = next(cell.strip() for cell in row if cell.strip())
    if row[0].startswith("#") and not is_missing(row[0]):
        is_numbered = re.match(r"# ?\d", first) and all(columns.get(name) != 0 for name in _TIMES)
        if not is_numbered:
            return "a leading '#' marks a comment"
    if not re.search(r"\d", row[columns["start"]] + row[columns["end"]]):
        return "there is no time for a start or an end"
    if _SUMMARY.fullmatch(first) or (_FOOTNOTE.match(first) and first == row[columns["drive"]]):
        return "a total or a footnote is no event"
    return None


def _is_sentence(cell: str, events: Collection[Event]) -> bool:
    """Whether it has more words than any drive above it, as a footnote with figures has."""
    return bool(events) and all(len(cell.split()) > len(event.drive.split()) for event in events)


def _event(table: Table, row: Row, columns: Mapping[str, int], spelling: _TimeSpelling) -> Event:
    """ValueError, with the cause, for a row that cannot be one."""
    cells = {name: row[index].strip() for name, index in columns.items()}
    if not isinstance(table, TextTable):  # A workbook holds the drive 7 as the number 7.0.
        cells = {name: cell.removesuffix(".0") for name, cell in cells.items()}
    times = {}
    for name in _TIMES:
        if not is_missing(cell := cells.get(name, "")):
            try:
                times[name] = _seconds(cell, table.headings[columns[name]].unit, spelling)
            except ValueError as error:
                raise ValueError(f"{name} {cell[:40]!r} {error}") from error
    given = {"drive": cells["drive"], "start": "start" in times, "end": "end" in times}
    if missing := [name for name in _NEEDED if not given[name]]:
        raise ValueError(f"an event needs a drive, a start and an end, and has no {missing[0]}")
    if times["end"] < times["start"]:
        raise ValueError(f"end {cells['end']} is before start {cells['start']}")
    return Event(cells["drive"], kind=cells.get("kind", ""), **times)


def _seconds(cell: str, unit: str | None, spelling: _TimeSpelling) -> float:
    """A time in any spelling that a drive's may have, or as a video player shows it."""
    if match := _MINUTES_AND_SECONDS.fullmatch(cell):
        if unit and unit.lower().startswith("h"):
            raise ValueError(f"is in '{unit}', and so has no seconds; give the time in full")
        return 60.0 * int(match[1]) + int(match[2])
    # A new clock each time, as rows are in no order in which a clock could pass midnight.
    if (time := Clock(lambda: spelling.dates, cell).parse(cell)) is not None:
        return time
    time = parse_number(cell, spelling.decimal_mark)
    if time is None or not isfinite(time):
        raise ValueError("is not a finite number")
    if not (factor := unit_factor("time", unit or "s")):
        raise ValueError(f"is in '{unit}', which is no unit of time")
    if unpack := unpacker(unit):
        time = unpack(time)
    seconds: float = time * factor if unit else unix_seconds(time)
    if abs(seconds) > _LATEST:
        raise ValueError("is too large to be a time")
    return seconds


def by_drive(
    events: Sequence[Event], drives: Mapping[str, Path], source: Path
) -> dict[str, list[Event]]:
    """The events of each of `drives`. A row names one as the results do, or by its file."""
    names: dict[str, list[str]] = {}
    for name, path in drives.items():
        parts = path.absolute().parts
        for first in range(len(parts)):
            tail = _spelling("/".join(parts[first:]))
            for spelling in {tail, stem(tail)}:
                names.setdefault(spelling, []).append(name)
    names |= {_spelling(name): [name] for name in drives}
    found: dict[str, list[Event]] = {name: [] for name in drives}
    unknown = []
    for event in events:
        match names.get(_spelling(event.drive), []):
            case []:
                unknown.append(event.drive)
            case [name]:
                found[name].append(event._replace(drive=name))
            case several:
                raise SpeedcastError(f"{source}: '{event.drive}' may be {' or '.join(several)}")
    if unknown:
        example = f"'{unknown[0]}'"
        if not unknown[0].isascii():  # Code pages other than the Western one cannot be told.
            example += " (if that is garbled, save the table as UTF-8)"
        if len(unknown) == len(events):
            hint = suggestion(unknown[0], list(drives)[:80])
            raise SpeedcastError(f"{source}: names none of the drives given, but {example}; {hint}")
        message = "%s: left out, being of other drives: %d of the %d events, first %s"
        log.warning(message, source, len(unknown), len(events), example)
    return found


def _spelling(name: str) -> str:
    """A name or a path, without what differs from one file system to the next."""
    return normalize("NFC", name).replace("\\", "/").removeprefix("./").strip("/").casefold()
