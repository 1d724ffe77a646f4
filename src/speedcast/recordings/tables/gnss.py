"""What satellite loggers write: VBOX files, NMEA sentences and GPX tracks.

Each is a table with the columns of a drive CSV, and so needs no profile.
"""

from __future__ import annotations

import logging
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing
from datetime import datetime, time, timezone
from itertools import islice
from math import isnan, nan
from pathlib import Path
from typing import Any

from speedcast.errors import DriveError
from speedcast.inputs.checks.position import metres_between
from speedcast.inputs.profile.units import seconds_of_day, unit_factor
from speedcast.inputs.route_files.markup import elements, gpx_place
from speedcast.inputs.routes import read_whole
from speedcast.inputs.tables.table import Heading, Table
from speedcast.inputs.tables.text import surviving_lines
from speedcast.limits import PROBED_LINES
from speedcast.recordings.tables.arrays import RecordTable

log = logging.getLogger(__name__)

Fix = Sequence[float]
"""Time, speed, latitude and longitude."""

_LONGEST_VBOX_HEADER = 10_000  # Lines.
_SENTENCE = re.compile(r"\$[A-OQ-Z][A-Z](?:RMC|GGA|VTG),[^$*\s]*(\*[\dA-Fa-f]{2})?")
_NO_SPEED = "%s: it has no speed, so that is worked out from the positions, and lags"
_SHORTEST_BASE = 0.9
"""s. Over a shorter time, the rounding of two positions drowns the distance between them."""


def _headings(speed_unit: str) -> list[Heading]:
    units = {"time": None, "ego_speed": speed_unit, "latitude": None, "longitude": None}
    return [Heading(name, name, unit) for name, unit in units.items()]


class _Lines(RecordTable):
    _warned = False

    def _warn_of(self, damaged: list[int]) -> None:
        """Once, though a table may be read several times."""
        if damaged and not self._warned:
            message = "%s: %d damaged lines were left out, the first on line %d"
            log.warning(message, self.path, len(damaged), damaged[0])
            self._warned = True


class _Vbox(_Lines):
    """Racelogic's .vbo. Its own columns follow those of a drive, as they are."""

    def __init__(
        self, path: Path, sections: dict[str, list[str]], skipped: int, width: int
    ) -> None:
        names = " ".join(sections.get("column names", [])).split()
        titles = sections.get("header", [])
        # A name may have a space in it, and some apps write only the header's titles.
        names = (names or [Heading.of(title).name for title in titles])[:width]
        self._skipped, self._count = skipped, len(names)
        keys = [name.lower() for name in names]
        self._places = [
            next((i for i, key in enumerate(keys) if re.fullmatch(pattern, key)), -1)
            for pattern in (
                "time",
                r"(velocity|speed)([-_]?k[mp]h)?",
                "lat(itude)?",
                "lon(g|gitude)?",
                "sat.*",
            )
        ]
        if min(self._places[:2]) < 0:
            raise DriveError(f"{path}: a VBOX file whose [column names] lack time or velocity")
        units = [Heading.of(title).unit for title in titles]
        units = units if len(units) == len(names) else [None] * len(names)
        stated = (Heading.of(t).unit for t in titles if t.lower().startswith(("velocity", "speed")))
        unit = next((unit for unit in stated if unit_factor("ego_speed", unit or "")), "km/h")
        drive = _headings(unit or "km/h")[: 2 if min(self._places[2:4]) < 0 else 4]
        self._kept = [i for i, key in enumerate(keys) if key not in {h.name for h in drive}]
        super().__init__(path, drive + [Heading.of(names[i], units[i]) for i in self._kept])

    def records(self) -> Iterator[Sequence[float]]:
        clock, speed, north, east, satellites = self._places
        unreadable, counts_satellites = [], False
        with closing(surviving_lines(self.path)) as lines:
            for number, line in islice(enumerate(lines, 1), self._skipped, None):
                if not (cells := line.replace(",", ".").split()):
                    continue
                try:
                    row = list(map(float, cells))
                except ValueError:
                    row = []
                if len(row) < self._count:
                    unreadable.append(number)
                    continue
                # The position is in minutes, with west positive.
                fix = [seconds_of_day(row[clock]), row[speed], row[north] / 60, -row[east] / 60]
                seen = satellites >= 0 and row[satellites] % 64 > 0  # Higher bits are flags.
                counts_satellites |= seen
                if not (seen or fix[1]) and (counts_satellites or not (fix[2] or fix[3])):
                    fix[1:] = nan, nan, nan
                yield fix[: self.width - len(self._kept)] + [row[index] for index in self._kept]
        self._warn_of(unreadable)


def open_vbox(path: Path) -> Table:
    sections: dict[str, list[str]] = {}
    section: list[str] = []
    with closing(surviving_lines(path)) as lines:
        for number, line in enumerate(map(str.strip, islice(lines, _LONGEST_VBOX_HEADER)), 1):
            if line.lower() == "[data]":
                return _Vbox(
                    path,
                    sections,
                    number,
                    max((len(x.split()) for x in islice(lines, 9)), default=0),
                )
            if line.startswith("[") and line.endswith("]"):
                section = sections.setdefault(line[1:-1].lower(), [])
            elif line:
                section.append(line)
    raise DriveError(f"{path}: a VBOX file with no [data]")


def _with_speeds(fixes: Iterable[Fix]) -> Iterator[Fix]:
    """For fixes with no speed: the mean speed since an earlier one, which is all the past gives."""
    base: Fix = (nan, nan, nan, nan)
    for fix in fixes:
        seconds, speed = fix[0] - base[0], nan
        if not 0 <= seconds < _SHORTEST_BASE:
            speed, base = metres_between(base[2:], fix[2:]) / seconds if seconds > 0 else nan, fix
        yield fix[0], speed, *fix[2:]


class _Nmea(_Lines):
    """RMC gives all of a fix. Without it, GGA gives the time and the place, and VTG the speed."""

    def __init__(self, path: Path) -> None:
        super().__init__(path, _headings("kn"))
        with closing(surviving_lines(path)) as lines:
            opening = [s for _, s in islice(_sentences(lines), PROBED_LINES) if s]
        self._kinds = {sentence.sentence_type for sentence in opening}
        if self._kinds == {"GGA"}:
            self.headings = _headings("m/s")
            log.warning(_NO_SPEED, path)

    def records(self) -> Iterator[Fix]:
        return _with_speeds(self._fixes()) if self._kinds == {"GGA"} else self._fixes()

    def _fixes(self) -> Iterator[Fix]:
        leading, unreadable = "RMC" if "RMC" in self._kinds else "GGA", []
        fix: list[float] = []
        with closing(surviving_lines(self.path)) as lines:
            for number, sentence in _sentences(lines):
                try:
                    if sentence.sentence_type == leading:
                        yield from [fix] if fix else []
                        fix = []  # Also if this one proves to be damaged.
                        fix = _fix(sentence)
                    elif sentence.sentence_type == "VTG" and fix and fix[1] != fix[1]:
                        fix[1] = _knots(sentence)
                except (ValueError, TypeError, AttributeError):
                    unreadable.append(number)
        yield from [fix] if fix else []
        self._warn_of(unreadable)


def _sentences(lines: Iterable[str]) -> Iterator[tuple[int, Any]]:
    """Each with its line's number; None for a damaged one. Apps write more around them."""
    import pynmea2  # type: ignore[import-untyped,unused-ignore]

    checked = False
    for number, line in enumerate(lines, 1):
        for match in _SENTENCE.finditer(line):
            checked |= bool(match[1])  # After that, a missing checksum means a cut.
            try:
                yield number, pynmea2.parse(match[0], check=checked)
            except pynmea2.ParseError:
                yield number, None


def _fix(sentence: Any) -> list[float]:
    """Empty while the receiver has none."""
    is_rmc = sentence.sentence_type == "RMC"
    if not (sentence.status == "A" if is_rmc else sentence.gps_qual):
        return []
    seconds = seconds_of_day(float(sentence.data[0]))
    if is_rmc and sentence.datestamp:
        seconds += datetime.combine(sentence.datestamp, time(), timezone.utc).timestamp()
    speed = sentence.spd_over_grnd if is_rmc else None
    return [seconds, nan if speed is None else float(speed), sentence.latitude, sentence.longitude]


def _knots(course: Any) -> float:
    if course.spd_over_grnd_kts is not None:
        return float(course.spd_over_grnd_kts)
    return nan if course.spd_over_grnd_kmph is None else float(course.spd_over_grnd_kmph) / 1.852


def open_nmea(path: Path) -> Table:
    return _Nmea(path)


class _Gpx(RecordTable):
    def __init__(self, path: Path, fixes: list[Fix]) -> None:
        super().__init__(path, _headings("m/s"))
        self._fixes = fixes
        if not any(fix[1] > 0 for fix in fixes):
            self._fixes = list(_with_speeds(fixes))
            log.warning(_NO_SPEED, path)

    def records(self) -> Iterator[Fix]:
        return iter(self._fixes)


def open_gpx(path: Path) -> Table:
    text = read_whole(path, DriveError)
    if "</gpx>" not in text and "</trkpt>" in text:
        log.warning("%s: cut off; using the points that survive", path)
        text = text.rpartition("</trkpt>")[0] + "</trkpt></trkseg></trk></gpx>"
    fixes: list[Fix] = []
    stamp, speed = "", ""
    for element in elements(text, path, "GPX", DriveError):
        if (element.parent, element.name) == ("trkpt", "time"):
            stamp = element.text.strip()
        elif element.name == "speed":  # In m/s. Version 1.0 has it, and many apps' extensions.
            speed = element.text
        elif element.name in ("trkpt", "rtept", "wpt"):
            if not isnan(seconds := _gpx_time(stamp)):
                fixes.append((seconds, _gpx_speed(speed), *gpx_place(element, path, DriveError)))
            stamp, speed = "", ""
    if not fixes:
        raise DriveError(f"{path}: no GPX track with times, so no drive; a route goes with --route")
    return _Gpx(path, fixes)


def _gpx_time(text: str) -> float:
    """Unix time, in UTC if no zone is named; NaN for what is no time."""
    from gpxpy.gpx import GPXException
    from gpxpy.gpxfield import parse_time

    try:
        stamp = parse_time(text)
    except (GPXException, ValueError):
        return nan
    return stamp.replace(tzinfo=stamp.tzinfo or timezone.utc).timestamp() if stamp else nan


def _gpx_speed(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return nan
