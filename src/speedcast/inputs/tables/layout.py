"""Finds a table's delimiter, header and first row of data, and streams its rows."""

from __future__ import annotations

import csv
import logging
import re
from collections.abc import Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from statistics import median_low

from speedcast.errors import DriveError, suggestion
from speedcast.inputs.limits import MAX_TEXT_BYTES
from speedcast.inputs.profile.units import standard_unit
from speedcast.inputs.tables.cells import decimal_mark, is_missing, is_value
from speedcast.storage.text_file import read_lines

log = logging.getLogger(__name__)

PROBED_LINES = 200
"""The header must be among this many lines."""
_SURE_ROWS = 5
"""Title rows may hold numbers too, but not this many in a row."""
_DELIMITERS = "\t;|, "
_BRACKETS = re.compile(r"(.*?)\s*[(\[]([^()\[\]]*)[)\]]")
_LAST_WORD = re.compile(r"(.+?)(?:[\s_]+in)?(?:\s*/\s+|[\s_,]+)([^\s_]+)")

Row = list[str]


@dataclass(frozen=True)
class Heading:
    text: str
    name: str
    """The text without its unit."""
    unit: str | None

    @classmethod
    def of(cls, text: str, unit: str | None = None) -> Heading:
        text = text.strip().lstrip("#%\ufeff ").strip("'\"")
        if match := _BRACKETS.fullmatch(text):
            return cls(text, match[1], match[2].strip() or None)
        if (match := _LAST_WORD.fullmatch(text)) and standard_unit(match[2]):
            return cls(text, match[1], match[2])
        return cls(text, text, unit)


def simplified(name: str) -> str:
    """A name without letter case, spaces and punctuation."""
    return re.sub(r"[\W_]+", "", name.casefold())


@dataclass(frozen=True)
class Table:
    path: Path
    delimiter: str
    decimal_mark: str | None
    headings: list[Heading]
    """Empty if the table has no header."""
    width: int
    skipped_lines: int

    def find(self, column: int | str) -> int | None:
        """The index of a column, given by its name or by its number from 1."""
        if isinstance(column, int):
            return column - 1 if column <= self.width else None
        key = simplified(column)
        for matches in (
            [h.text == column for h in self.headings],
            [simplified(h.text) == key for h in self.headings],
            [simplified(h.name) == key for h in self.headings],
        ):
            if sum(matches) > 1:
                numbers = " and ".join(str(i + 1) for i, match in enumerate(matches) if match)
                raise DriveError(f"{self.path}: columns {numbers} are both called '{column}'")
            if any(matches):
                return matches.index(True)
        return None

    def why_missing(self, column: int | str) -> str:
        if isinstance(column, int):
            return f"no column {column}; the table has {self.width}"
        if not self.headings:
            return f"no header, so no column '{column}'; a profile can give columns by number"
        names = [heading.text for heading in self.headings if heading.text]
        return f"no column '{column}'; {suggestion(column, names[:80])}"

    def rows(self) -> Iterator[tuple[int, Row]]:
        """Each row of data with its line number, padded to the table's width."""
        width, skipped = self.width, self.skipped_lines
        number = skipped
        cut: list[str] = []
        previous: Row = []

        def whole_lines(lines: Iterable[str]) -> Iterator[str]:
            for line in lines:
                if line[-1:] != "\n":
                    cut.append(line)
                if line[:1] == "#" and not is_missing(line.partition(self.delimiter)[0]):
                    line = "\n"
                yield line

        with closing(read_lines(self.path, MAX_TEXT_BYTES, DriveError)) as lines:
            reader = _reader(whole_lines(islice(lines, skipped, None)), self.delimiter)
            try:
                for row in reader:
                    first, number = number + 1, reader.line_num + skipped
                    if number > first:
                        self._check_quotes(row, first)
                    if cut and any(row) and _is_cut(row, previous):
                        log.warning("%s, line %d: cut off, and left out", self.path, number)
                        return
                    previous = row or previous
                    yield number, row if len(row) == width else self._fitted(row, number)
            except csv.Error as error:
                place = f"{self.path}, line {number + 1}"
                raise DriveError(f"{place}: {error}; is a quote left open?") from error

    def _check_quotes(self, row: Row, number: int) -> None:
        """A note may span lines, but one that holds rows of data has lost its closing quote."""
        for line in (line for cell in row for line in cell.splitlines()[1:]):
            if _values(line.split(self.delimiter)) > 1:
                raise DriveError(f"{self.path}, line {number}: a quote is left open")

    def _fitted(self, row: Row, number: int) -> Row:
        if any(cell.strip() for cell in row[self.width :]):
            raise DriveError(
                f"{self.path}, line {number}: {len(row)} cells in a table of {self.width} columns"
            )
        return row[: self.width] + [""] * (self.width - len(row))


def _is_cut(row: Row, previous: Row) -> bool:
    """Whether a last line that lacks its newline also lacks cells or digits."""
    if len(row) != len(previous):
        return len(row) < len(previous)
    last, before = row[-1].strip(), previous[-1].strip()
    if re.fullmatch(r"[-+]|.*\d[.,eE][-+]?", last):
        return True
    whole_part = re.split("[.,]", before)[0]
    return last.isdigit() and whole_part.isdigit() and len(last) < len(whole_part) < len(before)


def _reader(lines: Iterable[str], delimiter: str) -> csv.Reader:  # type: ignore[name-defined]
    if delimiter == " ":
        lines = (line.replace("\t", " ").strip() for line in lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def _split(line: str, delimiter: str) -> Row:
    return next(_reader([line.rstrip("\n")], delimiter), [])


def _words(row: Row) -> int:
    return sum(not is_missing(cell) and not is_value(cell) for cell in row)


def _values(row: Row) -> int:
    return sum(map(is_value, row))


def open_table(path: Path) -> Table:
    """Work out a table's layout from its first lines."""
    with closing(read_lines(path, MAX_TEXT_BYTES, DriveError)) as stream:
        lines = list(islice(stream, PROBED_LINES))
    filled = [line for line in lines if line.strip(_DELIMITERS + "\n") and line[0] != "#"]
    if not filled:
        raise DriveError(f"{path}: the file is empty")
    tail = filled[len(filled) // 2 :][-7:]
    delimiter = max(_DELIMITERS, key=lambda d: sum(_values(_split(line, d)) for line in tail))
    data = [row for line in tail if _values(row := _split(line, delimiter))]
    if not data:
        where = f" in its first {PROBED_LINES} lines" * (len(lines) == PROBED_LINES)
        raise DriveError(f"{path}: no rows of numbers{where}")
    if max(map(len, data)) == 1:
        raise DriveError(f"{path}: only one column; a drive needs a time and a speed")

    rows = [_split(line, delimiter) for line in lines]
    header, start = _find_header(rows, median_low(map(_words, data)))
    units = [""] * len(header)
    if header and start < len(rows) and not _values(rows[start]):
        below = [cell.strip(" ()[]") for cell in rows[start]]
        if any(map(standard_unit, below)):
            units, start = below + units, start + 1
    headings = [Heading.of(text, unit or None) for text, unit in zip(header, units, strict=False)]

    mark = decimal_mark(cell for row in rows[start:][:40] for cell in row)
    if mark is None and delimiter == ";" and any("," in line for line in tail):
        mark = ","
    width = len(headings) or max(map(len, rows[start:]))
    return Table(path, delimiter, mark, headings, width, start)


def _find_header(rows: list[Row], words: int) -> tuple[Row, int]:
    """The last row of names above the data, and the index of the row after it.

    Data rows have about `words` cells of text. With no header, the index is the first data row's.
    """
    header: Row = []
    start = data_rows = 0
    for index, row in enumerate(rows):
        names, values = _words(row), _values(row)
        if values and (not names or (values > 1 and names <= max(words, values - 1))):
            if not header and not data_rows:
                start = index
            data_rows += 1
            if data_rows == _SURE_ROWS:
                break
        elif names > max(1, values):
            units = sum(bool(standard_unit(cell.strip(" ()[]"))) for cell in row)
            aside = row[0].startswith("#") and not (header and header[0].startswith("#"))
            in_data = data_rows and (row == header or names < _words(header))
            if not (header and (units == names or aside or in_data)):
                header, start, data_rows = row, index + 1, 0
    if header and header[0].startswith("#") and len(header) < len(rows[-1]):
        return [], start  # Only a comment.
    return header, start
