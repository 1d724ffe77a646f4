"""Excel and OpenDocument workbooks."""

from __future__ import annotations

import logging
import re
from collections.abc import Collection, Iterator
from datetime import date, datetime, time, timedelta
from itertools import islice
from pathlib import Path
from typing import Any
from zipfile import ZipFile

from python_calamine import CalamineWorkbook

from speedcast.errors import DriveError
from speedcast.inputs.tables.cells import decimal_mark
from speedcast.inputs.tables.layout import (
    IsExpected,
    Layout,
    count_values,
    find_layout,
    find_named_layout,
)
from speedcast.inputs.tables.table import Row, Table
from speedcast.limits import MAX_LOADED_BYTES, MAX_SHEET_CELLS, PROBED_LINES
from speedcast.recordings.formats import first_bytes, library_errors
from speedcast.storage.text_file import check_file

log = logging.getLogger(__name__)

_CUT = "not a workbook, or cut off or locked; a workbook can only be read whole"


class _Sheet(Table):
    def __init__(self, path: Path, sheet: Any, layout: Layout, mark: str | None) -> None:
        super().__init__(path, layout.headings, layout.width)
        self.name: str = sheet.name
        self.height: int = sheet.height
        self._sheet, self._start, self.decimal_mark = sheet, layout.start, mark

    def rows(self, needed: Collection[int] | None = None) -> Iterator[tuple[int, Row]]:
        return islice(enumerate(_rows(self._sheet, self.decimal_mark), 1), self._start, None)


def _rows(sheet: Any, mark: str | None = None) -> Iterator[Row]:
    """From cell A1 on, so that rows and columns have the numbers that the user sees."""
    width = sheet.end[1] + 1
    for cells in sheet.iter_rows():
        yield [""] * (width - len(cells)) + [_text(cell, mark) for cell in cells[-width:]]


def _text(cell: Any, mark: str | None) -> str:
    if isinstance(cell, timedelta):
        cell = cell.total_seconds()
    if isinstance(cell, float) and mark == ",":
        return f"{cell:.17e}".replace(".", ",")  # With an exponent, no comma parts thousands.
    if isinstance(cell, date) and not isinstance(cell, datetime):
        cell = datetime.combine(cell, time())  # A time of exactly midnight comes as a date.
    return str(cell)


def open_spreadsheet(path: Path, column: int | str, is_expected: IsExpected | None = None) -> Table:
    """The sheet that has `column`, or else the longest that has a table."""
    check_file(path, MAX_LOADED_BYTES, DriveError)
    with library_errors(path, _CUT):
        _check_size(path)
        with path.open("rb") as file:  # Given a path, the library would go by its suffix.
            book = CalamineWorkbook.from_filelike(file)
        every_sheet = map(book.get_sheet_by_name, book.sheet_names)
        sheets = [table for sheet in every_sheet if (table := _open(path, sheet, is_expected))]
    if not sheets:
        raise DriveError(f"{path}: no sheet has rows of numbers")
    fitting = [sheet for sheet in sheets if sheet.find(column) is not None]
    chosen = max(fitting or sheets, key=lambda sheet: sheet.height)
    if others := [repr(sheet.name) for sheet in fitting or sheets if sheet is not chosen]:
        log.warning("%s: sheet %r is read, and not %s", path, chosen.name, ", ".join(others))
    return chosen


def _open(path: Path, sheet: Any, is_expected: IsExpected | None) -> _Sheet | None:
    rows = list(islice(_rows(sheet), PROBED_LINES)) if sheet.height else []
    if is_expected and (named := find_named_layout(rows, is_expected)).data_rows:
        return _Sheet(path, sheet, named.layout, ".")
    filled = [row for row in rows if any(row)]
    data = [row for row in filled[len(filled) // 2 :][-7:] if count_values(row)]
    if not data or max(map(count_values, data)) < 2:
        return None
    layout = find_layout(rows, data)
    # Numbers that were pasted in as text keep the decimal mark of where they came from.
    opening = islice(sheet.iter_rows(), layout.start, layout.start + 40)
    mark = decimal_mark(cell for cells in opening for cell in cells if isinstance(cell, str))
    return _Sheet(path, sheet, layout, mark or ".")


def _check_size(path: Path) -> None:
    if first_bytes(path, 2) != b"PK":
        return
    with ZipFile(path) as archive:
        if sum(part.file_size for part in archive.infolist()) > MAX_LOADED_BYTES:
            raise DriveError(f"{path}: unpacks to over {MAX_LOADED_BYTES:,} bytes; save it as CSV")
        for name in archive.namelist():
            with archive.open(name) as part:
                corner = re.search(rb'<dimension ref="\w+:([A-Z]+)(\d+)"', part.read(4096))
            if corner:
                columns = sum((c - 64) * 26**i for i, c in enumerate(reversed(corner[1])))
                if columns * int(corner[2]) > MAX_SHEET_CELLS:
                    raise DriveError(
                        f"{path}: a sheet reaches to cell {(corner[1] + corner[2]).decode()}, "
                        f"and the limit is {MAX_SHEET_CELLS:,} cells; save it as CSV"
                    )
