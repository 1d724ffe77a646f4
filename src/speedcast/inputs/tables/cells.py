"""Numbers and times as spreadsheets and loggers spell them."""

from __future__ import annotations

import re
from collections.abc import Iterable
from datetime import datetime, timedelta, timezone

_MISSING = {"", "na", "n/a", "#n/a", "nan", "null", "none", "-", "--", "\u2013", "\u2014", "\\n"}
_MISSING |= {"#div/0!", "#value!", "#num!", "#ref!", "#nv"}  # Spreadsheets' errors.
_PLAIN = str.maketrans("\u2212\u2013", "--", " \u00a0\u202f\u2009\u200b\ufeff'\u2019\"")
_NUMBER = re.compile(r"[-+]?(\d[\d.,]*|[.,]\d+)(e[-+]?\d+)?|[-+]?inf(inity)?", re.IGNORECASE)
_GROUPED = {
    mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}([{mark}]\d{{3}})+([{other}]\d*)?")
    for mark, other in (",.", ".,")
}
_TIME = re.compile(
    r"(?:(\d{4})[-/](\d\d?)[-/](\d\d?)[T _]+)?(\d\d?):(\d\d):(\d\d(?:[.,]\d+)?)"
    r" ?(?:Z|UTC|([-+])(\d\d):?(\d\d)?)?",
    re.IGNORECASE,
)
_DOTTED_DATE = re.compile(r"^(\d\d?)\.(\d\d?)\.(\d{4})")  # With dots, the day is always first.
_LOCAL_DATE = re.compile(r"\d\d?[-/.]\d\d?[-/.]\d{2,4}([ T]|$)")


def is_missing(cell: str) -> bool:
    return cell.strip().lower() in _MISSING


def is_value(cell: str) -> bool:
    """Whether a cell looks like a number or a time, in any spelling."""
    cell = cell.strip()
    return bool(_NUMBER.fullmatch(_plain(cell)) or _TIME.fullmatch(cell) or _LOCAL_DATE.match(cell))


def _plain(cell: str) -> str:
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


def parse_clock_time(cell: str) -> float | None:
    """Unix time for ISO 8601 (UTC if it names no zone), or seconds since midnight for 12:30:05."""
    match = _TIME.fullmatch(_DOTTED_DATE.sub(r"\3-\2-\1", cell.strip()))
    if not match:
        if _LOCAL_DATE.match(cell.strip()):
            raise ValueError("may have the day or the month first; write it as 2024-01-31T12:00:00")
        return None
    year, month, day, hour, minute, second, sign, zone_hours, zone_minutes = match.groups()
    zone = timedelta(hours=int(zone_hours or 0), minutes=int(zone_minutes or 0))
    try:
        start = datetime(
            *map(int, (year or 1970, month or 1, day or 1, hour, minute)),  # type: ignore[arg-type]
            tzinfo=timezone(-zone if sign == "-" else zone),  # type: ignore[misc]
        )
    except ValueError as error:
        raise ValueError(f"is not a time: {error}") from error
    return start.timestamp() + float(second.replace(",", "."))
