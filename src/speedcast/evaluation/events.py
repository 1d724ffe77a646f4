"""The table of dangerous events that `evaluate --events` scores the warning against."""

from __future__ import annotations

import csv
import logging
from collections.abc import Iterator, Mapping, Sequence
from difflib import get_close_matches
from math import isfinite
from pathlib import Path
from typing import NamedTuple
from unicodedata import normalize

from speedcast.errors import SpeedcastError, suggestion
from speedcast.inputs.profile.units import unit_factor
from speedcast.inputs.tables.cells import decimal_mark, is_missing, parse_number
from speedcast.inputs.tables.table import Heading, Row, simplified
from speedcast.inputs.tables.times import Clock
from speedcast.recordings.formats import TEXT, identify, stem
from speedcast.recordings.tables.columns import unix_seconds
from speedcast.recordings.tables.opening import open_table
from speedcast.storage.text_file import check_file, read_lines

log = logging.getLogger(__name__)

_NEEDED, _OPTIONAL = ("drive", "start", "end"), ("deadline", "kind")
_TIMES = ("start", "end", "deadline")
_MOST_BYTES = 16 * 2**20  # Some 300,000 events.
_TITLE_LINES = 50


class Event(NamedTuple):
    """A danger from `start` to `end`, in seconds on its drive's clock."""

    drive: str
    start: float
    end: float
    deadline: float | None = None
    """The last moment at which a warning is of use."""
    kind: str = ""


def read_events(path: Path) -> list[Event]:
    """The rows of a table of events, which is delimited text, a workbook or a Parquet file."""
    check_file(path, _MOST_BYTES, SpeedcastError)
    (_, header), *rows = _rows(path)
    headings = [Heading.of(text) for text in header]
    columns = _columns(headings, path)
    rows = [(number, row) for number, row in rows if "".join(row).strip() and row != header]
    times = [index for name, index in columns.items() if name in _TIMES]
    mark = decimal_mark(row[i] for _, row in rows for i in times if i < len(row))
    events: dict[Event, int] = {}
    for number, row in rows:
        place = f"{path}, line {number}"
        if "".join(row[len(header) :]).strip():
            raise SpeedcastError(f"{place}: {len(row)} cells in a table of {len(header)} columns")
        cells = {name: row[i].strip() if i < len(row) else "" for name, i in columns.items()}
        start, end, deadline = (
            _seconds(cells[name], headings[columns[name]], mark, place) if name in cells else None
            for name in _TIMES
        )
        if not cells["drive"] or start is None or end is None:
            raise SpeedcastError(f"{place}: an event needs a drive, a start and an end")
        if end < start:
            raise SpeedcastError(f"{place}: end {cells['end']} is before start {cells['start']}")
        if deadline is not None and not start <= deadline <= end:
            log.warning("%s: the deadline is not between the start and the end", place)
        event = Event(cells["drive"], start, end, deadline, cells.get("kind", ""))
        if events.setdefault(event, number) != number:
            log.warning("%s: repeats line %d, and counts once", place, events[event])
    if not events:
        raise SpeedcastError(f"{path}: no events below the header")
    return list(events)


def _rows(path: Path) -> Iterator[tuple[int, Row]]:
    """The header, and then each row, with their numbers."""
    if identify(path).table != TEXT.table:
        table = open_table(path, "drive")
        yield 0, [heading.text for heading in table.headings]
        for number, row in table.rows():  # A workbook holds the drive 7 as the number 7.0.
            yield number, [cell.removesuffix(".0") for cell in row]
        return
    # A drive's reader finds the header above rows of numbers. Here the names are the surer sign.
    lines = list(read_lines(path, _MOST_BYTES, SpeedcastError))
    if not "".join(lines).strip():
        raise SpeedcastError(f"{path}: the file is empty")

    def likeness(choice: tuple[int, str]) -> tuple[int, int]:
        cells = lines[choice[0]].split(choice[1])
        names = {simplified(Heading.of(cell).name) for cell in cells}
        return len(names & {*_NEEDED, *_OPTIONAL}), len(cells) > 1

    choices = [(first, mark) for first in range(len(lines[:_TITLE_LINES])) for mark in ",;\t| "]
    first, delimiter = max(choices, key=likeness)
    reader = csv.reader(lines[first:], delimiter=delimiter, skipinitialspace=True)
    number = first + 1
    try:
        for row in reader:
            if any(line.count(delimiter) > 1 for cell in row for line in cell.split("\n")[1:]):
                raise SpeedcastError(f"{path}, line {number}: a quote is left open")
            if number == first + 1 or not lines[number - 1].startswith("#"):
                yield number, row
            number = first + reader.line_num + 1
    except csv.Error as error:
        raise SpeedcastError(f"{path}, line {number}: {error}") from error


def _columns(headings: Sequence[Heading], path: Path) -> dict[str, int]:
    names = [simplified(heading.name) for heading in headings]
    others = [name for name in names if name not in (*_NEEDED, *_OPTIONAL)]
    for name in (*_NEEDED, *_OPTIONAL):
        if names.count(name) > 1:
            raise SpeedcastError(f"{path}: {names.count(name)} columns are called '{name}'")
        near = get_close_matches(name, others, n=1, cutoff=0.75)
        if name not in names and (near or name in _NEEDED):
            hint = f"; is '{headings[names.index(near[0])].text}' meant for it?" if near else ""
            raise SpeedcastError(
                f"{path}: no column '{name}'{hint or '.'} The header of a table of events names "
                "drive, start and end, and may name deadline and kind"
            )
    return {name: index for index, name in enumerate(names) if name not in others}


def _seconds(cell: str, heading: Heading, mark: str | None, place: str) -> float | None:
    """A time in any spelling that a drive's may have."""
    if is_missing(cell):
        return None
    try:
        if (time := Clock(lambda: [cell], place).parse(cell)) is not None:
            return time
        time = parse_number(cell, mark)
        if time is None or not isfinite(time):
            raise ValueError("is not a finite number")
        if not (factor := unit_factor("time", heading.unit or "s")):
            raise ValueError(f"is in '{heading.unit}', which is no unit of time")
    except ValueError as error:
        raise SpeedcastError(f"{place}: {heading.name} {cell[:40]!r} {error}") from error
    return time * factor if heading.unit else unix_seconds(time)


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
        first_unknown = f"no drive '{unknown[0]}' was given"
        if len(unknown) == len(events):
            hint = suggestion(unknown[0], list(drives)[:80])
            raise SpeedcastError(f"{source}: names none of the drives: {first_unknown}; {hint}")
        message = "%s: left out, being of other drives: %d of the %d events: %s"
        log.warning(message, source, len(unknown), len(events), first_unknown)
    return found


def _spelling(name: str) -> str:
    """A name or a path, without what differs from one file system to the next."""
    return normalize("NFC", name).replace("\\", "/").removeprefix("./").strip("/").casefold()
