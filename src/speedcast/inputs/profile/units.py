"""The units that each signal may come in, with their factors to SI, and how people spell them."""

from __future__ import annotations

import re
from collections.abc import Callable
from functools import lru_cache
from math import copysign, pi
from typing import Any, NamedTuple

from speedcast.signals import DEGREES, LENGTH, SIGNALS, SPEED, TIME

UNITS = {
    "time": TIME | {"hhmmss": 1.0},
    **{name: signal.units for name, signal in SIGNALS.items()},
    **{name: DEGREES | {"ddmm": 1.0} for name in ("latitude", "longitude")},
    # The numbers of an object list.
    **dict.fromkeys(("forward", "left", "range", "length"), LENGTH),
    "azimuth": {"rad": 1.0, "deg": pi / 180},
    "speed": SPEED,
}

# Patterns, in lower case and without spaces. Volkswagen's DBC files drop last letters, as in
# Unit_MeterPerSeconSquar, and write "of arc" after degrees.
_METRE = r"met(?:er|re)s?"
_SPELLINGS = {
    "s": r"s|se[ck]s?|secon(?:ds?)?",
    "ms": r"msec|millis|millisecon(?:ds?)?",
    "us": r"[\u00b5\u03bc]s|usec|microsecon(?:ds?)?",
    "ns": r"nsec|nanosecon(?:ds?)?",
    "min": r"minut(?:es?)?",
    "h": r"hrs?|hours?",
    "hhmmss": r"hhmmss\.s+",
    "m": _METRE,
    "cm": f"centi{_METRE}",
    "mm": f"milli{_METRE}",
    "km": f"kilo{_METRE}",
    "ft": r"feet|foot",
    "m/s": r"mps|m[.*\u00b7]?s\^?-1",
    # The hour as Dutch, Nordic, German, Polish, Czech, Turkish, Malay, Hungarian, Italian,
    # Russian, Ukrainian and Chinese apps abbreviate it.
    "km/h": r"kph|kmhr?|kmph|km\^h|km[.*\u00b7]?h\^?-1|km/(?:u|t|std|godz|hod|sa|jam|\u00f3|ora)"
    r"|\u043a\u043c/(?:\u0447|\u0433\u043e\u0434)|(?:km|\u516c\u91cc|\u5343\u7c73)/\u5c0f?[\u65f6\u6642]",
    "mph": r"mi(?:les?)?(?:/|per)(?:h|hr|hour)",
    "ft/s": r"fps",
    "kn": r"knots?|kts?",
    "m/s^2": r"mps2|mpss|mss|ms2|m[.*\u00b7]?s\^?-2",
    "g": r"forceofgravi(?:ty)?",
    "%": r"percent(?:age)?|pct",
    "deg": r"[\u00b0\u00ba]|\u00b0?grad|degs|degr[e\u00e9]e?s?(?:ofarc)?",
    "ddmm": r"d?ddmm(?:\.m+)?",
    "rad": r"radians?",
    "deg/s": r"dps",
    "W": r"w|watts?",
    "kW": r"kw|kilowatts?",
}
_ANY_SPELLING = re.compile("|".join(f"({forms})" for forms in _SPELLINGS.values()))
_KNOWN = {unit for units in UNITS.values() for unit in units}
_PER = re.compile(r"(.+?)(?:/|per)(squared?)?(.+?)(\^2|\*\*2|2|\u00b2|squar(?:ed?)?|/s(?:ec)?)?")
_WORD = re.compile(r"(?i:speed(?=km|kph|mp[hs]))|(?:[A-Z]?[a-z]+|[A-Z]+(?![a-z]))2?|\d+")
_MOST_WORDS = 4  # As in meters_per_second_squared.
_LONE_UNITS = {"kmh", "kmhr", "kph", "kmph", "mph", "mps", "knots", "cm", "mm"}
"""Words that are a unit wherever they stand in a name."""
_OF_SPEED = re.compile(r"(?!.*(time|stamp)).*(speed|spd|\bvel|\bv\b)")


@lru_cache(maxsize=1024)
def standard_unit(text: str) -> str | None:
    """The spelling that `UNITS` uses, or None if `text` is no known unit."""
    text = re.sub(r"^unit_|[\s_]", "", text.lower())
    if (unit := _simple(text)) or not (parts := _PER.fullmatch(text)):
        return unit
    above, square, below, squared = parts.groups()
    unit = f"{_simple(above)}/{_simple(below)}{'^2' if square or squared else ''}"
    return unit if unit in _KNOWN else None


def _simple(text: str) -> str | None:
    if text in _KNOWN:
        return text
    found = _ANY_SPELLING.fullmatch(text)
    return list(_SPELLINGS)[found.lastindex - 1] if found and found.lastindex else None


class NamedUnit(NamedTuple):
    unit: str
    start: int
    end: int
    """Where it stands in the name."""


def unit_in_name(name: str) -> NamedUnit | None:
    """The unit that a name spells out, as `speed_km_h`, `/car/mph` and `vMetersPerSec` do."""
    found = list(_WORD.finditer(name))
    words = [word[0].lower() for word in found]
    is_speed = bool(_OF_SPEED.match(" ".join(words)))
    if is_speed and words[-1:] == ["2"]:  # The second sensor, and no square.
        words.pop()
    for count in range(_MOST_WORDS, 0, -1):
        for first in reversed(range(len(words) - count + 1)):
            is_time = first and words[first - 1] in ("h", "time")  # As in time_h_m_s.
            if (unit := _spelled(words[first : first + count], is_speed)) and not is_time:
                return NamedUnit(unit, found[first].start(), found[first + count - 1].end())
    return None


def _spelled(words: list[str], is_speed: bool) -> str | None:
    first, rest = words[0], "".join(words[1:])
    if not rest:
        if first == "ms" and is_speed:
            return "m/s"
        return standard_unit(first) if first in _LONE_UNITS else None
    unit = standard_unit(f"{first}/{rest}") or standard_unit(first + rest) or ""
    return unit if "/" in unit or unit == "mph" else None


def unit_factor(signal: str, unit: str) -> float | None:
    """What turns `unit` into SI, or None if `signal` cannot come in it."""
    return UNITS[signal].get(standard_unit(unit) or "")


def seconds_of_day(hhmmss: Any) -> Any:
    """Of a number or an array. Digits before the hours, such as a date, are passed over."""
    return hhmmss // 10_000 % 100 * 3600 + hhmmss // 100 % 100 * 60 + hhmmss % 100


def _degrees(ddmm: float) -> float:
    return copysign(abs(ddmm) // 100 + abs(ddmm) % 100 / 60, ddmm)


def unpacker(unit: str | None) -> Callable[[float], float] | None:
    """For a unit that packs minutes into decimal digits, the function that undoes it."""
    return {"hhmmss": seconds_of_day, "ddmm": _degrees}.get(standard_unit(unit or "") or "")
