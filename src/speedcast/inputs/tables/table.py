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
from speedcast.inputs.profile.units import standard_unit, unit_in_name
from speedcast.inputs.tables.cells import SWITCHES, parse_number
from speedcast.inputs.tables.times import Clock
from speedcast.samples import Array
from speedcast.signals import LENGTH

BLOCK_CELLS = 2**18
"""How much of a table is held at a time."""

_BRACKETS = re.compile(r"(.*?)\s*[(\[](?!\d+[)\]])([^()\[\]]*)[)\]]")  # `data[0]` has no unit.
_LAST_WORD = re.compile(r"(.+?)(?:[\s_]+in)?(?:\s*/\s+|[\s_,]+)(?!\d+$)([^\s_]+)")
_BEFORE_UNIT = re.compile(r"([\s_]+in)?[\W_]*$")
_TIME_NAME = re.compile(r"t|tout|zeit|(\w*time(stamps?)?|stamp|sec(ond)?s|elapsed)(s|ms|us|ns)?")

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
        named = unit_in_name(plain)
        if match := _BRACKETS.fullmatch(plain):
            if named and named.unit == "m/s" and standard_unit(match[2]) == "ms":  # speed [m_s]
                return cls(text, match[1], named.unit)
            return cls(text, match[1], match[2].strip() or None)
        if named and named.end == len(plain) and named.unit not in LENGTH:  # As in hh:mm.
            return cls(text, _BEFORE_UNIT.sub("", plain[: named.start]) or text, named.unit)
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
