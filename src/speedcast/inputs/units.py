"""The units that each signal may come in, with their factors to SI."""

from __future__ import annotations

from math import pi

_FOOT = 0.3048
_TIME = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "min": 60.0, "h": 3600.0}
_LENGTH = {"m": 1.0, "cm": 0.01, "mm": 0.001, "km": 1000.0, "ft": _FOOT}
_SPEED = {
    "m/s": 1.0,
    "km/h": 1 / 3.6,
    "mph": 0.44704,
    "ft/s": _FOOT,
    "cm/s": 0.01,
    "mm/s": 0.001,
    "kn": 1852 / 3600,
}
_ACCELERATION = {"m/s^2": 1.0, "ft/s^2": _FOOT, "g": 9.80665}
_TURN_RATE = {"rad/s": 1.0, "deg/s": pi / 180}

UNITS = {
    "time": _TIME,
    "ego_speed": _SPEED,
    "ego_accel": _ACCELERATION,
    "gap": _LENGTH,
    "rel_speed": _SPEED,
    "lead_speed": _SPEED,
    "yaw_rate": _TURN_RATE,
    "forward": _LENGTH,
    "left": _LENGTH,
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
