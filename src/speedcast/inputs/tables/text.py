"""Delimited text: finds its delimiter, and streams its rows."""

from __future__ import annotations

import csv
import logging
import re
from collections.abc import Collection, Generator, Iterable, Iterator, Sequence
from contextlib import closing
from itertools import islice
from pathlib import Path

import numpy as np

from speedcast.errors import DriveError
from speedcast.inputs.tables.cells import decimal_mark, is_missing, is_value
from speedcast.inputs.tables.layout import (
    IsExpected,
    Layout,
    count_values,
    count_words,
    find_layout,
    find_named_layout,
)
from speedcast.inputs.tables.table import Row, Table
from speedcast.limits import MAX_TEXT_BYTES, PROBED_LINES
from speedcast.samples import Array
from speedcast.storage.text_file import read_lines

log = logging.getLogger(__name__)

_DELIMITERS = "\t;|, "
_ENCLOSED = re.compile(r'"[^"]*"|\[[^\[\]]*\]|\([^()]*\)|\{[^{}]*\}')
_LIST = re.compile(r'"(?:[\[({]|array\()(?:[^"]|"")*(?:"|\Z)')
"""A quoted cell with a list or a dictionary. NumPy breaks a long one into lines."""
_PLAIN_BYTES = b"0123456789.+-eE\ninfaN"
_CHUNK_BYTES = 2**20


def surviving_lines(path: Path) -> Generator[str]:
    """A text file's lines. Of a gzip file that was cut off, those that can be unpacked."""
    count = 0
    try:
        for line in read_lines(path, MAX_TEXT_BYTES, DriveError):
            count += 1
            yield line
    except DriveError as error:
        if not (count and isinstance(error.__cause__, EOFError)):
            raise
        log.warning("%s: cut off; using the %d lines that survive", path, count)


class TextTable(Table):
    row_word = "line"
    _may_be_cut = True
    """A logger ends every line, so a last one that it did not end is in doubt."""

    def __init__(self, path: Path, layout: Layout, delimiter: str, mark: str | None) -> None:
        super().__init__(path, layout.headings, layout.width)
        self.delimiter, self.decimal_mark, self.skipped_lines = delimiter, mark, layout.start

    def whole_columns(self, indexes: Sequence[int]) -> Array | None:
        """Only for ASCII rows of nothing but numbers, where `rows` would find nothing to say."""
        if self.decimal_mark == "," or self.delimiter == " ":
            return None
        delimiter = self.delimiter.encode()
        parts = []
        with self.path.open("rb") as file:
            for line in islice(file, self.skipped_lines):
                if b"\r" in line[:-2]:
                    return None
            while chunk := file.read(_CHUNK_BYTES):
                chunk = (chunk + file.readline(_CHUNK_BYTES)).replace(b"\r\n", b"\n")
                if chunk[-1:] != b"\n" or chunk.translate(None, _PLAIN_BYTES + delimiter):
                    return None
                if chunk.count(delimiter) != chunk.count(b"\n") * (self.width - 1):
                    return None
                empty = delimiter + b"nan" + delimiter
                chunk = chunk.replace(2 * delimiter, empty).replace(2 * delimiter, empty)
                lines = chunk.replace(delimiter + b"\n", delimiter + b"nan\n").decode().split("\n")
                try:
                    # With the last column, a row that is too short is noticed.
                    columns = [*indexes, self.width - 1]
                    part = np.loadtxt(lines, delimiter=self.delimiter, usecols=columns, ndmin=2)
                except ValueError:
                    return None
                if len(part) != len(lines) - 1:
                    return None
                parts.append(part[:, :-1])
        return np.concatenate(parts) if parts else None

    def rows(self, needed: Collection[int] | None = None) -> Iterator[tuple[int, Row]]:
        width, skipped = self.width, self.skipped_lines
        number = skipped
        cut: list[str] = []
        previous: Row = []

        def whole_lines(lines: Iterable[str]) -> Iterator[str]:
            for line in lines:
                if line[-1:] != "\n":
                    cut.append(line)
                # Inside a note of several lines, the last row is not yet complete.
                if line[:1] == "#" and reader.line_num + skipped == number:
                    line = "\n" if self._is_comment(line) else line
                yield line

        with closing(surviving_lines(self.path)) as lines:
            reader = _reader(whole_lines(islice(lines, skipped, None)), self.delimiter)
            try:
                for row in reader:
                    first, number = number + 1, reader.line_num + skipped
                    if number > first:
                        self._check_quotes(row, first)
                    if cut and self._may_be_cut and any(row) and _is_cut(row, previous):
                        log.warning("%s, line %d: cut off, and left out", self.path, number)
                        return
                    previous = row or previous
                    yield number, row if len(row) == width else self._fitted(row, number)
            except csv.Error as error:
                place = f"{self.path}, line {number + 1}"
                raise DriveError(f"{place}: {error}; is a quote left open?") from error

    def _is_comment(self, line: str) -> bool:
        """Of a line that begins with "#", as a spreadsheet's "#N/A" does too."""
        return not is_missing(line.partition(self.delimiter)[0])

    def _check_quotes(self, row: Row, number: int) -> None:
        """A note may span lines, but one that holds rows of data has lost its closing quote."""
        notes = (cell for cell in row if not (_LIST.match(f'"{cell}') and cell[-1] in "])}"))
        for line in (line for cell in notes for line in cell.splitlines()[1:]):
            if count_values(line.split(self.delimiter)) > 1:
                cause = "a quote is left open, or a note has a line of numbers"
                raise DriveError(f"{self.path}, line {number}: {cause}")

    def _fitted(self, row: Row, number: int) -> Row:
        if any(cell.strip() for cell in row[self.width :]) and not _is_prose(row[: self.width]):
            raise DriveError(
                f"{self.path}, line {number}: {len(row)} cells in a table of {self.width} columns"
            )
        return row[: self.width] + [""] * (self.width - len(row))


class _TypedTable(TextTable):
    """People end a file where they like, and number its rows "#1", "#2" and so on."""

    _may_be_cut = False

    def _is_comment(self, line: str) -> bool:
        """A line that looks like a row of data is left for the caller to judge."""
        row = _split(line, self.delimiter)
        with_digits = sum(any(map(str.isdigit, cell)) for cell in row)
        return with_digits < 2 or len(row) > self.width


def _is_prose(row: Row) -> bool:
    """As a footnote is, which may have any number of commas."""
    return count_words(row) > 0 and not count_values(row)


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


def _without_lists(lines: list[str]) -> list[str]:
    """The lines with a word for each list, whose numbers would pass for cells."""

    def word(match: re.Match[str]) -> str:
        text = match[0]
        if not re.search(r"\d[\s,;.]|^\W*\d", text) or not re.search(r'[\])}]"$|[^"]\Z', text):
            return text
        return '"list"'

    return re.findall(r".*\n|.+", _LIST.sub(word, "".join(lines)))


def _score(lines: list[str], delimiter: str) -> int:
    """How many values this delimiter finds. Numbers inside quotes or brackets do not count."""
    bare = (
        _ENCLOSED.sub(lambda m: m[0] if is_value(m[0].strip('"')) else "text", line)
        for line in lines
    )
    score = sum(count_values(_split(line, delimiter)) for line in bare)
    # Spaces also part the words of a date or a note, so they win only where nothing else parts.
    if delimiter == " " and any(_score(lines, other) >= 2 * len(lines) for other in "\t;|"):
        return 0
    return score


def open_text(path: Path) -> TextTable:
    """Work out a table's layout from its first lines."""
    with closing(surviving_lines(path)) as stream:
        probed = list(islice(stream, PROBED_LINES))
    lines = _without_lists(probed)
    filled = [line for line in lines if line.strip(_DELIMITERS + "\n") and line[0] != "#"]
    if not filled:
        raise DriveError(f"{path}: the file is empty")
    tail = filled[len(filled) // 2 :][-7:]
    delimiter = max(_DELIMITERS, key=lambda delimiter: _score(tail, delimiter))
    if delimiter == " " and _has_header(filled, ",") and _score(tail, ",") >= len(tail):
        delimiter = ","
    data = [row for line in tail if count_values(row := _split(line, delimiter))]
    if not data:
        where = f" in its first {PROBED_LINES} lines" if len(probed) == PROBED_LINES else ""
        raise DriveError(f"{path}: no rows of numbers{where}")
    if max(map(len, data)) == 1:
        raise DriveError(f"{path}: only one column; a drive needs a time and a speed")

    rows = [_split(line, delimiter) for line in lines]
    layout = find_layout(rows, data)
    mark = decimal_mark(cell for row in rows[layout.start :][:40] for cell in row)
    if mark is None and delimiter == ";" and any("," in line for line in tail):
        mark = ","
    return TextTable(path, layout, delimiter, mark)


def open_typed_text(path: Path, is_expected: IsExpected) -> TextTable:
    """Open a table that people keep by hand. It has no headings if none is an expected one."""
    with closing(surviving_lines(path)) as stream:
        lines = list(islice(stream, PROBED_LINES))
    if not "".join(lines).strip():
        raise DriveError(f"{path}: the file is empty")
    try:
        found = {
            delimiter: find_named_layout([_split(line, delimiter) for line in lines], is_expected)
            for delimiter in _DELIMITERS
        }
    except csv.Error as error:
        raise DriveError(f"{path}: {error}") from error
    # The words of a title, parted by spaces, have no data below them.
    delimiter = max(found, key=lambda each: (found[each].data_rows > 0, found[each].expected))
    return _TypedTable(path, found[delimiter].layout, delimiter, None)


def _has_header(lines: list[str], delimiter: str) -> bool:
    """Whether a row of names has as many cells as the rows at the end."""
    rows = [_split(line, delimiter) for line in lines]
    widths = {len(row) for row in rows[-2:]} - {1}
    return any(len(row) in widths and not count_values(row) for row in rows[:-1])
