"""A route in a text table, laid out in any way that a drive's may be."""

from __future__ import annotations

import logging
import re
from array import array
from collections.abc import Sequence
from contextlib import closing, suppress
from itertools import islice
from math import isinf, isnan, nan
from pathlib import Path
from typing import NamedTuple

import numpy as np

from speedcast.errors import SpeedcastError
from speedcast.inputs.tables.cells import is_missing, parse_number
from speedcast.inputs.tables.layout import count_words
from speedcast.inputs.tables.table import Heading, Row, Table
from speedcast.inputs.tables.text import TextTable, open_text, open_typed_text, surviving_lines
from speedcast.limits import PROBED_LINES
from speedcast.samples import Array
from speedcast.tracking.route.polyline import check_count

log = logging.getLogger(__name__)

EXPECTED = "expected GPX, GeoJSON, or CSV with columns latitude and longitude, or KML"
_LETTERED = re.compile(r"([nsew]?)\s*(.*?)\s*\u00b0?\s*([nsew]?)", re.IGNORECASE | re.DOTALL)
_HEMISPHERE_HEADING = re.compile(r"lat|lon|hem|(?<![a-z])(n.?s|e.?w)(?![a-z])", re.IGNORECASE)
_SURELY_HEMISPHERE = re.compile(r"hemisph|^(n\W?s|e\W?w)$", re.IGNORECASE)


class _Axis(NamedTuple):
    name: str
    heading: re.Pattern[str]
    signs: dict[str, float]
    """Of each word for a hemisphere."""


def _heading(words: str) -> re.Pattern[str]:
    return re.compile(rf"(?<![a-z])({words})[\W_]*((deg(rees)?|wgs.?84)\W*)?$", re.IGNORECASE)


_AXES = (
    _Axis("latitude", _heading("lat|latitude"), {"n": 1, "north": 1, "s": -1, "south": -1}),
    _Axis(
        "longitude", _heading("lon|long|lng|longitude"), {"e": 1, "east": 1, "w": -1, "west": -1}
    ),
)


class _Column(NamedTuple):
    axis: _Axis
    place: int
    hemisphere: int | None
    """The place of the column with its letters, if they have one of their own."""

    def degrees(self, row: Row) -> float:
        """NaN for a missing value; ValueError, with the cause, for what is no coordinate."""
        degrees, letter = _split(row[self.place])
        if self.hemisphere is not None:
            letter = letter or row[self.hemisphere].strip().lower()
        elif not letter:
            return degrees
        if isnan(degrees):
            return nan
        if letter not in self.axis.signs:
            raise ValueError(f"has {letter.upper()!r} for the hemisphere of a {self.axis.name}")
        return degrees if self.axis.signs[letter] > 0 else -abs(degrees)


def _split(cell: str) -> tuple[float, str]:
    """A coordinate's number, and its hemisphere's letter if it has one."""
    degrees: float | None
    try:
        degrees, letter = float(cell), ""
    except ValueError:
        if is_missing(cell) or not (match := _LETTERED.fullmatch(cell.strip())):
            return nan, ""
        # No coordinate reaches a thousand, so a comma always marks decimals.
        degrees = parse_number(match[2], "," if "," in cell else ".")
        letter = (match[1] + match[3]).lower()
    if degrees is None or isinf(degrees):
        raise ValueError("is not a number" if degrees is None else "is too large")
    return degrees, letter


def table_pieces(path: Path) -> list[Array]:
    """One piece. A row with neither coordinate is a moment with no fix, as in any drive."""
    table = _opened(path)
    columns = _columns(table)
    _include_first_points(table, columns)
    places, incomplete = array("d"), array("q")
    footer: SpeedcastError | None = None
    for number, row in table.rows():
        cells = [row[column.place].strip() for column in columns]
        if not any(cells):
            continue
        try:
            north, east = (_degrees_at(table, column, row, number) for column in columns)
        except SpeedcastError as error:
            if all(re.search(r"\d", cell) for cell in cells) and not _is_header(table, row):
                raise
            # Words, such as "Total", are a fault only if points follow.
            footer = footer or (None if _is_header(table, row) else error)
            continue
        if isnan(north) or isnan(east):
            incomplete.append(number)
        elif footer:
            raise footer
        else:
            places.extend((north, east))
            check_count(len(places) // 2, str(path))
    if footer and not places:
        raise footer
    if footer:
        log.warning("%s; the route is taken to end there", footer)
    if incomplete:
        message = "%s: rows that lack a coordinate were left out: %d, the first on line %d"
        log.warning(message, path, len(incomplete), incomplete[0])
    return [np.array(places).reshape(-1, 2)]


def _opened(path: Path) -> TextTable:
    """Cells such as `33.8 s` pass for words, and then only its names show the header."""
    with suppress(SpeedcastError):
        if not (table := open_text(path)).headings or _named(table):
            return table
    try:
        table = open_typed_text(path, lambda h: any(a.heading.search(h.text) for a in _AXES))
        # Parted by spaces, any name with a unit would seem to be found.
        return table if table.headings and table.delimiter != " " else open_text(path)
    except SpeedcastError as error:
        cause = str(error).removeprefix(str(path)).lstrip(":, ").partition("; a drive")[0]
        raise SpeedcastError(f"{path}: no route: {cause}; {EXPECTED}") from error


def _include_first_points(table: TextTable, columns: list[_Column]) -> None:
    """Rows with a letter or a slip may have been skipped as a title, or as units."""
    with closing(surviving_lines(table.path)) as lines:
        skipped = list(islice(lines, table.skipped_lines))
    for line in reversed(skipped):
        row = line.split(table.delimiter)
        cells = [row[column.place] for column in columns if column.place < len(row)]
        if line[0] == "#" or sum(bool(re.search(r"\d[.,]\d", cell)) for cell in cells) < 2:
            return
        table.skipped_lines -= 1


def _degrees_at(table: Table, column: _Column, row: Row, number: int) -> float:
    try:
        return column.degrees(row)
    except ValueError as cause:
        place = f"{table.path}, line {number}, column {table.label(column.place)}"
        raise SpeedcastError(f"{place}: {row[column.place][:40]!r} {cause}") from cause


def _is_header(table: Table, row: Row) -> bool:
    """Files that were joined repeat it."""
    return [Heading.of(cell).text for cell in row] == [heading.text for heading in table.headings]


def _columns(table: Table) -> list[_Column]:
    """The latitude's and the longitude's."""
    rows = islice((row for _, row in table.rows() if any(row)), PROBED_LINES)
    cells = list(zip(*(row for row in rows if not _is_header(table, row)), strict=True))
    places = _named(table) if table.headings else _unnamed(table, cells)
    hemispheres = [_hemisphere(table, *pair, cells) for pair in zip(_AXES, places, strict=True)]
    north, east = hemispheres
    if not table.headings and north is not None and east is not None and east < north:
        places.reverse()
    # Alone, a column of these letters may as well be a compass or a note.
    if None in hemispheres:
        hemispheres = [
            place if place is not None and _is_meant(table, place, coordinate) else None
            for place, coordinate in zip(hemispheres, places, strict=True)
        ]
        if hemispheres[0] is not None:
            raise SpeedcastError(
                f"{table.path}: column {table.label(hemispheres[0])} gives the latitude's "
                "hemisphere, but none gives the longitude's as E or W"
            )
    for place, (heading, column) in enumerate(zip(table.headings, cells, strict=False)):
        is_unread = place not in hemispheres and _SURELY_HEMISPHERE.search(heading.text)
        if is_unread and count_words(list(column)):
            raise SpeedcastError(
                f"{table.path}: column {table.label(place)} gives hemispheres that cannot be read; "
                "they need a column of N or S, and one of E or W"
            )
    return list(map(_Column, _AXES, places, hemispheres))


def _is_meant(table: Table, place: int, coordinate: int) -> bool:
    """Whether a column's name, or else its place, makes it a coordinate's hemisphere."""
    if table.headings:
        return bool(_HEMISPHERE_HEADING.search(table.headings[place].text))
    return place == coordinate + 1


def _named(table: Table) -> list[int]:
    names = [heading.text for heading in table.headings]
    found = [[name for name in names if axis.heading.search(name)] for axis in _AXES]
    if not all(found):
        raise SpeedcastError(f"{table.path}: no route: {EXPECTED}")
    # The shortest name is the plainest: `lat`, and not `accel_lat`.
    return [names.index(min(fitting, key=len)) for fitting in found]


def _unnamed(table: Table, cells: Sequence[Sequence[str]]) -> list[int]:
    """The two columns that change least. A degree is 111 km, so all else changes by more."""
    numbers = {place: _numbers(column) for place, column in enumerate(cells)}
    numbers = {k: values for k, values in numbers.items() if _may_be_degrees(values)}
    # A height may be the same all along.
    ranked = sorted(numbers, key=lambda k: np.abs(np.diff(numbers[k])).sum() or np.inf)
    places = sorted(ranked[:2])
    if len(places) < 2 or any(places[0] < place < places[1] for place in numbers):
        raise SpeedcastError(f"{table.path}: no route: it has no header; {EXPECTED}")
    if places[0]:
        message = "%s: has no header; columns %d and %d are taken for latitude and longitude"
        log.warning(message, table.path, places[0] + 1, places[1] + 1)
    return places


def _numbers(cells: Sequence[str]) -> Array:
    """Without the zeros of a receiver that has no fix."""
    values = []
    for cell in cells:
        with suppress(ValueError):
            values.append(_split(cell)[0])
    return np.array([value for value in values if value and not isnan(value)])


def _may_be_degrees(values: Array) -> bool:
    if not len(values):
        return False
    is_counter = np.ptp(values) > 0 and not (values % 1).any()
    return bool(np.abs(values).max() <= 360 and not is_counter)


def _hemisphere(
    table: Table, axis: _Axis, coordinate: int, cells: Sequence[Sequence[str]]
) -> int | None:
    """The place of a column that holds mostly this axis's hemispheres. A compass may do so too."""
    found = []
    for place, column in enumerate(cells):
        words = [cell.strip().lower() for cell in column if not is_missing(cell)]
        if sum(word in axis.signs for word in words) > len(words) / 2:
            found.append(place)
    return max(found, key=lambda place: _is_meant(table, place, coordinate), default=None)
