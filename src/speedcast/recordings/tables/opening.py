"""Opens a table of any format, and gives one in long form a column for each of its signals."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from itertools import islice
from pathlib import Path

import numpy as np

from speedcast.errors import DriveError
from speedcast.inputs.tables.cells import is_missing, is_value
from speedcast.inputs.tables.layout import IsExpected
from speedcast.inputs.tables.table import Heading, Row, Table, simplified
from speedcast.inputs.tables.text import open_typed_text
from speedcast.limits import MAX_COLUMNS
from speedcast.recordings.formats import SPREADSHEET, TEXT, identify
from speedcast.samples import Array

# The headings of a long-form table.
_NAME = ("pid", "signal", "signalname", "name", "parameter", "sensor", "channel", "variable", "key")
_VALUE = ("value", "physicalvalue", "val", "reading")
_UNIT = ("unit", "units")


def open_table(path: Path, speed_column: int | str = "ego_speed") -> Table:
    """Open a table of any format. Of a workbook, the sheet with `speed_column` is taken."""
    form = identify(path)
    if not form.table:
        raise DriveError(f"{path}: this is {form.name}, not a table")
    opener = form.reader(form.table, path)
    return _widened(opener(path, speed_column) if form is SPREADSHEET else opener(path))


def open_typed_table(path: Path, column: str, is_expected: IsExpected) -> Table:
    """Open a table that people keep by hand. Of a workbook, the sheet with `column` is taken."""
    form = identify(path)
    if form is SPREADSHEET:
        sheet: Table = form.reader(form.table, path)(path, column, is_expected)
        return sheet
    return open_typed_text(path, is_expected) if form.table == TEXT.table else open_table(path)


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
        readings = runs = 0  # A run is the readings in a row of one name.
        last = None
        for _, row in table.rows({name, value} if unit is None else {name, value, unit}):
            if is_value(row[value]) and not is_missing(row[name]):
                index = self._columns.setdefault(self._key(row), table.width + len(self._columns))
                readings += 1
                if index != last:
                    runs += 1
                last = index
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
