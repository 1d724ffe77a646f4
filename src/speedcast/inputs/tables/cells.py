"""Numbers as spreadsheets and loggers spell them."""

from __future__ import annotations

import re
from collections.abc import Iterable

from speedcast.inputs.tables.times import looks_like_time

_MISSING = {"", "na", "n/a", "#n/a", "nan", "null", "none", "-", "--", "\u2013", "\u2014", "\\n"}
_MISSING |= {"#div/0!", "#value!", "#num!", "#ref!", "#nv"}  # Spreadsheets' errors.
_MISSING |= {"nat", "\u221e", "-\u221e"}  # From pandas, and from an OBD app's division by 0.
SWITCHES = {"true": 1.0, "false": 0.0, "on": 1.0, "off": 0.0, "yes": 1.0, "no": 0.0}
"""Words for a switch's state. Only in a control's column are they numbers."""
_PLAIN = str.maketrans(
    "\u2212\u2013\uff0d\uff0e", "---.", " \u00a0\u202f\u2009\u200b\ufeff'\u2019\""
)
_NUMBER = re.compile(r"[-+]?(\d[\d.,]*|[.,]\d+)(e[-+]?\d+)?|[-+]?inf(inity)?", re.IGNORECASE)
_COORDINATE = re.compile(r"(\d+[.,]\d{3,})\u00b0? ?([NSEW])")
_HEMISPHERE_FIRST = re.compile(r"([NSEW]) ?(\d+[.,]\d{3,})\u00b0?")
_GROUPED = {
    mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}([{mark}]\d{{3}})+([{other}]\d*)?")
    for mark, other in (",.", ".,")
}


def is_missing(cell: str) -> bool:
    return cell.strip().lower() in _MISSING


def is_value(cell: str) -> bool:
    """Whether a cell looks like a number or a time, in any spelling."""
    cell = cell.strip()
    return bool(_NUMBER.fullmatch(_plain(cell)) or looks_like_time(cell))


def _plain(cell: str) -> str:
    if cell[-1:] in "NSEW" and (match := _COORDINATE.fullmatch(cell)):
        return f"-{match[1]}" if match[2] in "SW" else match[1]
    if cell[:1] in "NSEW" and (match := _HEMISPHERE_FIRST.fullmatch(cell)):
        return f"-{match[2]}" if match[1] in "SW" else match[2]
    # A space parts thousands only; "1 2" is two numbers.
    return cell if re.search(r"\d\s+(?!\d{3}(\D|$))\d", cell) else cell.translate(_PLAIN).strip()


def decimal_mark(cells: Iterable[str]) -> str | None:
    """The decimal mark that these cells prove, if any. "1,234" proves nothing."""
    votes = {".": 0, ",": 0}
    for cell in map(_plain, cells):
        mark = cell[max(cell.rfind("."), cell.rfind(","), 0) :][:1]
        if mark in votes and _NUMBER.fullmatch(cell) and not _GROUPED[mark].fullmatch(cell):
            votes[mark] += 1
    return max(votes, key=votes.__getitem__) if any(votes.values()) else None


def parse_number(cell: str, mark: str | None) -> float | None:
    """None for a missing value; ValueError, with the cause, for what is no number."""
    if is_missing(cell):
        return None
    text = _plain(cell)
    other = "." if mark == "," else ","
    if _GROUPED[other].fullmatch(text):
        if text.count(other) == 1 and (mark is None or mark not in text):
            raise ValueError(f"has a '{other}' that may mark decimals or thousands")
        text = text.replace(other, "")
    if not _NUMBER.fullmatch(text) or text.count(",") + text.count(".") > 1:
        raise ValueError("is not a number")
    return float(text.replace(",", "."))
