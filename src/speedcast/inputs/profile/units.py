"""The units that each signal may come in, with their factors to SI."""

from __future__ import annotations

from speedcast.signals import LENGTH, SIGNALS, TIME, TURN_RATE

UNITS = {
    "time": TIME,
    **{name: signal.units for name, signal in SIGNALS.items()},
    "yaw_rate": TURN_RATE,
    "forward": LENGTH,
    "left": LENGTH,
}

_OTHER_SPELLINGS = {
    "s": ("sec", "secs", "second", "seconds"),
    "ms": ("msec", "millis", "milliseconds"),
    "us": ("\u00b5s", "\u03bcs", "usec", "microseconds"),
    "ns": ("nsec", "nanoseconds"),
    "m": ("meter", "meters", "metre", "metres"),
    "ft": ("feet",),
    "m/s": ("mps", "m/sec", "ms-1", "ms^-1"),
    "km/h": ("kph", "kmh", "kmph", "km/hr"),
    "mph": ("mi/h",),
    "ft/s": ("fps",),
    "kn": ("knots",),
    "m/s^2": ("m/s2", "m/s\u00b2", "m/s/s", "mps2", "ms-2", "ms^-2"),
    "ft/s^2": ("ft/s2", "ft/s\u00b2"),
    "%": ("percent", "pct"),
    "deg": ("\u00b0", "degree", "degrees"),
    "deg/s": ("\u00b0/s", "deg/sec", "dps"),
}
_SPELLINGS = {unit: unit for units in UNITS.values() for unit in units} | {
    other: unit for unit, others in _OTHER_SPELLINGS.items() for other in others
}


def standard_unit(text: str) -> str | None:
    """The spelling that `UNITS` uses, or None if `text` is no known unit."""
    return _SPELLINGS.get(text.lower().replace(" ", ""))


def unit_factor(signal: str, unit: str) -> float | None:
    """What turns `unit` into SI, or None if `signal` cannot come in it."""
    return UNITS[signal].get(standard_unit(unit) or "")
