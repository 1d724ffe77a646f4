"""The units that each signal may come in, with their factors to SI, and how people spell them."""

from __future__ import annotations

import re
from functools import lru_cache
from math import pi

from speedcast.signals import LENGTH, SIGNALS, SPEED, TIME

UNITS = {
    "time": TIME,
    **{name: signal.units for name, signal in SIGNALS.items()},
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
    "m": _METRE,
    "cm": f"centi{_METRE}",
    "mm": f"milli{_METRE}",
    "km": f"kilo{_METRE}",
    "ft": r"feet|foot",
    "m/s": r"mps|m[.*\u00b7]?s\^?-1",
    "km/h": r"kph|kmh|kmph|km\^h|km[.*\u00b7]?h\^?-1",
    "mph": r"mi(?:les?)?(?:/|per)(?:h|hr|hour)",
    "ft/s": r"fps",
    "kn": r"knots?|kts?",
    "m/s^2": r"mps2|mpss|m[.*\u00b7]?s\^?-2",
    "g": r"forceofgravi(?:ty)?",
    "%": r"percent(?:age)?|pct",
    "deg": r"[\u00b0\u00ba]|\u00b0?grad|degs|degr[e\u00e9]e?s?(?:ofarc)?",
    "rad": r"radians?",
    "deg/s": r"dps",
    "W": r"w|watts?",
    "kW": r"kw|kilowatts?",
}
_KNOWN = {unit for units in UNITS.values() for unit in units}
_PER = re.compile(r"(.+?)(?:/|per)(squared?)?(.+?)(\^2|\*\*2|2|\u00b2|squar(?:ed?)?|/s(?:ec)?)?")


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
    return next((unit for unit, forms in _SPELLINGS.items() if re.fullmatch(forms, text)), None)


def unit_factor(signal: str, unit: str) -> float | None:
    """What turns `unit` into SI, or None if `signal` cannot come in it."""
    return UNITS[signal].get(standard_unit(unit) or "")
