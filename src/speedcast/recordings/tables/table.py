"""What all tables have in common, whatever their format: headings, and rows of cells."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from itertools import islice
from math import nan
from pathlib import Path

import numpy as np

from speedcast.errors import DriveError, suggestion
from speedcast.inputs.profile.units import standard_unit
from speedcast.limits import MAX_COLUMNS
from speedcast.recordings.formats import SPREADSHEET, identify
from speedcast.recordings.tables.cells import SWITCHES, is_missing, is_value, parse_number
from speedcast.recordings.tables.times import Clock
from speedcast.samples import Array

BLOCK_CELLS = 2**18
"""How much of a table is held at a time."""

_BRACKETS = re.compile(r"(.*?)\s*[(\[](?!\d+[)\]])([^()\[\]]*)[)\]]")  # `data[0]` has no unit.
_LAST_WORD = re.compile(r"(.+?)(?:[\s_]+in)?(?:\s*/\s+|[\s_,]+)(?!\d+$)([^\s_]+)")
_TIME_NAME = re.compile(r"t|tout|zeit|(\w*time(stamps?)?|stamp|sec(ond)?s|elapsed)(s|ms|us|ns)?")
# The headings of a long-form table.
_NAME = ("pid", "signal", "signalname", "name", "parameter", "sensor", "channel", "variable", "key")
_VALUE = ("value", "physicalvalue", "val", "reading")
_UNIT = ("unit", "units")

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
        plain = unicodedata.normalize("NFKC", text)  # East Asian keyboards type wide brackets.
        if match := _BRACKETS.fullmatch(plain):
            return cls(text, match[1], match[2].strip() or None)
        if (match := _LAST_WORD.fullmatch(plain)) and standard_unit(match[2]):
            return cls(text, match[1], match[2])
        return cls(text, text, unit)

    @property
    def is_time(self) -> bool:
        return bool(_TIME_NAME.fullmatch(simplified(self.name)))


def simplified(name: str) -> str:
    """A name without letter case, spaces and punctuation."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", name).casefold())


class Table:
    """A format's reader gives the headings and `rows`. Cells are text, as they are in a CSV."""

    row_word = "row"
    decimal_mark: str | None = "."
    needs_sorting = False
    """Whether all rows of one signal come before those of the next."""

    def __init__(self, path: Path, headings: list[Heading], width: int = 0) -> None:
        self.path = path
        self.headings = headings
        """Empty if the table has no header."""
        self.width = width or len(headings)

    def rows(self, needed: Collection[int] | None = None) -> Iterator[tuple[int, Row]]:
        """Each row of data with its number, padded to the table's width.

        Cells outside the `needed` columns may be left empty, and rows with none of them left out.
        """
        raise NotImplementedError

    def whole_columns(self, indexes: Sequence[int]) -> Array | None:
        """These columns at once, NaN for an empty cell; None unless all are plain numbers."""
        return None

    def blocks(self) -> Iterator[Array]:
        """The whole table as numbers, some rows at a time. Times are in seconds; text is NaN."""
        number = self.number_parser()
        rows = (
            [number(index, cell) if cell else nan for index, cell in enumerate(row)]
            for _, row in self.rows()
            if any(row)
        )
        while block := list(islice(rows, self.block_rows)):
            yield np.array(block)

    def number_parser(self) -> Callable[[int, str], float]:
        """A function from a column's index and its next cell to a number, or to NaN."""
        clocks = [self.clock(index) for index in range(self.width)]
        mark = self.decimal_mark

        def number(index: int, cell: str) -> float:
            with suppress(ValueError):
                if mark != "," and cell[-1:].isdigit() and "_" not in cell and ":" not in cell:
                    return float(cell)
            try:
                value = clocks[index].parse(cell) if ":" in cell else parse_number(cell, mark)
            except ValueError:
                return SWITCHES.get(cell.strip().lower(), nan)
            return nan if value is None else value

        return number

    @property
    def block_rows(self) -> int:
        return max(BLOCK_CELLS // self.width, 16)

    def clock(self, index: int) -> Clock:
        return Clock(partial(self._cells, index), f"{self.path}, column {self.label(index)}")

    def _cells(self, index: int) -> Iterator[str]:
        return (row[index] for _, row in self.rows([index]))

    def label(self, index: int) -> str:
        return repr(self.headings[index].text) if self.headings else str(index + 1)

    def key(self, index: int) -> int | str:
        """What a profile calls a column: its name, or its number if that is missing or shared."""
        names = [heading.text for heading in self.headings]
        return (
            names[index] if names and names[index] and names.count(names[index]) == 1 else index + 1
        )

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


def open_table(path: Path, speed_column: int | str = "ego_speed") -> Table:
    """Open a table of any format. Of a workbook, the sheet with `speed_column` is taken."""
    form = identify(path)
    if not form.table:
        raise DriveError(f"{path}: this is {form.name}, not a table")
    opener = form.reader(form.table, path)
    return _widened(opener(path, speed_column) if form is SPREADSHEET else opener(path))


def _widened(table: Table) -> Table:
    """A long-form table with a column added for each name; any other table as it is."""
    keys = [simplified(heading.text) for heading in table.headings]
    value, unit = (next((keys.index(k) for k in ks if k in keys), None) for ks in (_VALUE, _UNIT))
    names = [keys.index(key) for key in _NAME if key in keys]
    if value is None or not names or "egospeed" in keys:
        return table
    opening = [row for _, row in islice(table.rows(), 20)]
    for name in names:
        if any(not (is_missing(row[name]) or is_value(row[name])) for row in opening):
            return _LongTable(table, name, value, unit)
    return table


class _LongTable(Table):
    """The long form of OBD apps: a row for each reading, with its name and value."""

    def __init__(self, table: Table, name: int, value: int, unit: int | None) -> None:
        self._table, self._name, self._value, self._unit = table, name, value, unit
        self.row_word, self.decimal_mark = table.row_word, table.decimal_mark
        self._columns: dict[tuple[str, str], int] = {}
        """By name and unit: where the unit was switched on the way, a name has two columns."""
        readings, runs, last = 0, 0, None
        for _, row in table.rows({name, value} if unit is None else {name, value, unit}):
            if is_value(row[value]) and not is_missing(row[name]):
                index = self._columns.setdefault(self._key(row), table.width + len(self._columns))
                readings, runs, last = readings + 1, runs + (index != last), index
            if len(self._columns) > MAX_COLUMNS:
                raise DriveError(f"{table.path}: more names than the limit of {MAX_COLUMNS:,}")
        self.needs_sorting = 1 < runs == len(self._columns) < readings
        added = [
            Heading(text, text, unit) if unit else Heading.of(text) for text, unit in self._columns
        ]
        super().__init__(table.path, table.headings + added)

    def _key(self, row: Row) -> tuple[str, str]:
        unit = "" if self._unit is None else row[self._unit].strip()
        return " ".join(row[self._name].split()), unit

    def rows(self, needed: Collection[int] | None = None) -> Iterator[tuple[int, Row]]:
        own = self._table.width
        blank = [""] * (self.width - own)
        # A column of the file's own, such as a position, has a value in the other names' rows too.
        every_row = needed is None or max(needed) < own or sum(i < own for i in needed) > 1
        for number, row in self._table.rows():
            index = self._columns.get(self._key(row))
            if every_row or index in (needed or ()):
                wide = row + blank
                if index is not None:
                    wide[index] = row[self._value]
                yield number, wide

    def blocks(self) -> Iterator[Array]:
        for block in super().blocks():
            block[:, self._value] = np.nan  # It mixes all the quantities.
            yield block
