"""Dates and times of day as loggers, apps and spreadsheets spell them."""

from __future__ import annotations

import logging
import re
from collections.abc import Callable, Iterable
from datetime import datetime, timezone
from functools import cached_property, lru_cache
from itertools import pairwise
from typing import NamedTuple

log = logging.getLogger(__name__)

HOUR = 3600  # s
DAY = 24 * HOUR
WEEK = 7 * DAY
LATEST_SECONDS = 1e11
"""A larger time with no unit is Unix time in parts of a second."""
_GPS_EPOCH = 315_964_800 - 18
"""The Unix time of GPS week 0, less the leap seconds that have held since 2017."""
_LONGEST_STEP = 60.0
"""Rows this near on either side of midnight were recorded in one go."""

# English, German, French, Spanish, Italian, Portuguese and Dutch, by their first letters.
_MONTHS = (
    "jan|j\u00e4n|ene|gen",
    "feb|f[\u00e9e]v",
    "mar|m\u00e4r|mr[zt]|maa",
    "a[pbv]r",
    "ma[yig]|mei",
    "jun|juin|giu",
    "jul|juil|lug",
    "aug|ao[\u00fbu]|ago",
    "se[pt]",
    "o[ck]t|ott|out",
    "nov",
    "d[e\u00e9][cz]|dic",
)
_ZONES = {"z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "cet": 1, "cest": 2, "mez": 1, "mesz": 2}
_ZONES |= {"eet": 2, "eest": 3, "jst": 9, "kst": 9, "est": -5, "edt": -4, "cdt": -5, "cst": -6}
_ZONES |= {"mst": -7, "mdt": -6, "pst": -8, "pdt": -7, "bst": 1}
_WORD = r"[^\W\d_]"
_TIME = re.compile(
    r"(?P<date>.{5,32}?(?=[T _,:-]))??[T _,:-]*?(?<!\d)(?P<hour>\d\d?):(?P<minute>\d\d)"
    r":(?P<second>\d\d(?:[.,]\d+|:\d{3})?)\s?(?P<half>[ap]\.?m\.?)?"
    rf" ?(?P<zone>{'|'.join(_ZONES)})? ?(?:(?P<sign>[-+])(?P<hours>\d\d?):?(?P<minutes>\d\d)?)?"
    r"(?: (?P<year>\d{4}))?",
    re.IGNORECASE,
)
_NO_SECONDS = re.compile(r"(\d{1,4}[-/.]\d\d?[-/.]\d{1,4})([ T]+\d\d?:\d\d( ?[ap]m)?)?", re.I)
_GPS = re.compile(r"([1-3]\d{3}):(\d{1,6}(?:[.,]\d+)?)")
_MINUTES = re.compile(r"(\d{1,3}):([0-5]\d[.,]\d+)")
_DIGITS = re.compile(r"(\d{1,4})([-/.]) ?(\d\d?)\2 ?(\d{1,4})\.?")


class _Stamp(NamedTuple):
    date: str
    """Empty if only the time of day is given."""
    seconds: float
    """Since that date's midnight in UTC."""


def looks_like_time(cell: str) -> bool:
    if _NO_SECONDS.fullmatch(cell):
        return True
    if ":" not in cell:
        return False
    stamp = _split(cell)
    return bool(
        _midnights(stamp.date) if stamp else _GPS.fullmatch(cell) or _MINUTES.fullmatch(cell)
    )


def _split(cell: str) -> _Stamp | None:
    if not (match := _TIME.fullmatch(cell)):
        return None
    hour, minute = int(match["hour"]), int(match["minute"])
    if match["half"]:
        hour = hour % 12 + 12 * (match["half"][0] in "pP")
    second = float(re.sub("[,:]", ".", match["second"]))
    if minute > 59 or second >= 61 or (hour > 23 and match["date"]):
        return None
    zone = HOUR * int(match["hours"] or 0) + 60 * int(match["minutes"] or 0)
    zone = (-zone if match["sign"] == "-" else zone) + HOUR * _ZONES[(match["zone"] or "z").lower()]
    date = f"{match['date'] or ''} {match['year'] or ''}".strip()
    return _Stamp(date, HOUR * hour + 60 * minute - zone + second)


@lru_cache(maxsize=256)
def _midnights(date: str) -> dict[str, float]:
    """The Unix time of a date under each order that fits it. The key "" is a date beyond doubt."""
    if not date:
        return {"": 0.0}
    numbers = re.findall(r"\d+", date)
    if match := _DIGITS.fullmatch(date):
        if len(numbers[0]) == 4:
            orders = {"": "ymd"}
        elif match[2] == ".":  # With dots, the day is always first.
            orders = {"": "dmy"}
        else:
            orders = {order: order for order in ("dmy", "mdy", "ymd")[: 2 + (len(numbers[2]) < 3)]}
    elif (month := _named_month(date)) and len(numbers) == 2:
        numbers.append(str(month))
        orders = {"": "ydm" if len(numbers[0]) == 4 else "dym"}
    elif re.fullmatch(r"\d{8}", date):
        numbers, orders = [date[:4], date[4:6], date[6:]], {"": "ymd"}
    else:
        return {}
    found = {}
    for key, order in orders.items():
        year, month, day = (int(numbers[order.index(part)]) for part in "ymd")
        if year < 100:
            year += 2000
        try:
            found[key] = datetime(year, month, day, tzinfo=timezone.utc).timestamp()
        except (ValueError, OverflowError):
            continue
    return found


def _named_month(date: str) -> int | None:
    # A weekday comes before the month, and in French and Spanish Tuesday is "mar" too.
    for word in reversed(re.findall(rf"{_WORD}{{3,}}", date.lower())):
        for number, names in enumerate(_MONTHS, 1):
            if re.match(names, word):
                return number
    return None


class Clock:
    """Reads one column's times in order. `cells` gives the whole column again, if it is needed."""

    def __init__(self, cells: Callable[[], Iterable[str]], place: str) -> None:
        self._cells, self._place = cells, place
        self._last = self._passed = 0.0

    def parse(self, cell: str) -> float | None:
        """Unix time, in UTC if no zone is named, or seconds for a time with no date.

        None for what is no time; ValueError, with the cause, for a time that cannot be used.
        """
        cell = cell.strip()
        if stamp := _split(cell):
            if not stamp.date:
                return self._unwrapped(stamp.seconds, DAY, HOUR)
            if not (midnights := _midnights(stamp.date)):
                raise ValueError("is not a time: there is no such date")
            if "" in midnights:
                return midnights[""] + stamp.seconds
            if self._order not in midnights:
                raise ValueError(
                    "may have the day or the month first, and the time between rows depends on "
                    "it; write it as 2024-01-31T12:00:00"
                )
            return midnights[self._order] + stamp.seconds
        if match := _GPS.fullmatch(cell):
            return _GPS_EPOCH + WEEK * int(match[1]) + float(match[2].replace(",", "."))
        if match := _MINUTES.fullmatch(cell):  # All that Excel keeps of a time with a fraction.
            return self._unwrapped(60 * int(match[1]) + float(match[2].replace(",", ".")), HOUR)
        if _NO_SECONDS.fullmatch(cell):
            raise ValueError("has no seconds; export the time in full")
        return None

    def counted_on(self, seconds: float) -> float:
        """A time given as a number, which may be the seconds of the day or of the GPS week."""
        if seconds >= self._last:
            self._last = seconds
            return seconds + self._passed
        return self._unwrapped(seconds, WEEK if self._last > DAY + 1 else DAY)

    def _unwrapped(self, seconds: float, period: float, margin: float = _LONGEST_STEP) -> float:
        """Count on where a time that starts again each hour, day or week has just done so."""
        if period - margin < self._last <= period + 1 and 0 <= seconds < margin:
            self._passed += period
        self._last = seconds
        return seconds + self._passed

    @cached_property
    def _order(self) -> str | None:
        """The order of day, month and year that the whole column shows, or any that will do."""
        changes: list[tuple[_Stamp, _Stamp]] = []
        orders, previous = ["dmy", "mdy", "ymd"], None
        for cell in self._cells():
            stamp = _split(cell.strip())
            if not stamp or "" in (midnights := _midnights(stamp.date)) or not midnights:
                continue
            if previous is None and re.search(r"[ap]\.?m", cell, re.IGNORECASE):
                orders = ["mdy", "dmy", "ymd"]
            if previous is None or stamp.date != previous.date:
                orders = [order for order in orders if order in midnights]
                if len(orders) < 2:
                    return next(iter(orders), None)
                if previous:
                    changes.append((previous, stamp))
            previous = stamp

        def steps(order: str) -> list[float]:
            return [
                _midnights(b.date)[order] + b.seconds - _midnights(a.date)[order] - a.seconds
                for a, b in changes
            ]

        if all(steps(one) == steps(other) for one, other in pairwise(orders)):
            return next(iter(orders), None)
        unbroken = [o for o in orders if all(0 <= step <= _LONGEST_STEP for step in steps(o))]
        if not unbroken:
            return None
        first = {"d": "day", "m": "month", "y": "year"}[unbroken[0][0]]
        log.warning(
            "%s: read with the %s first, as only then it runs on at midnight", self._place, first
        )
        return unbroken[0]
