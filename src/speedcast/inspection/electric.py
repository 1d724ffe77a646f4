"""Finds a battery's currents, and the voltage that goes with each."""

from __future__ import annotations

import re
from typing import NamedTuple

import numpy as np

from speedcast.inspection.evidence import Motion, correlation
from speedcast.inspection.names import ELECTRIC, hint, words
from speedcast.inspection.survey import Candidate
from speedcast.signals import SIGNALS

_LEAST_VOLTAGE = 36.0  # V. Less is a cell, a module or the 12 V battery.
_MOST_VOLTAGE = 1500.0  # V
_MOST_SWING = 0.35  # Of the voltage, from full to empty under load.
_SAGS = 0.5  # The correlation of a voltage's changes with its own current's.
_PROVES = 0.9  # The same, if it is all that says what either is.
_MOST_VOLTAGES = 20  # No more are tried, since each is set against every current.
_NO_CURRENTS = SIGNALS.keys() - {"ego_accel"}
_PREFIXES = {"": 1.0, "m": 1e-3, "k": 1e3}


class _Quantity(NamedTuple):
    unit: re.Pattern[str]
    words: frozenset[str]
    symbols: frozenset[str] = frozenset()
    """Words that mean it only beside an electric one, as in `vBat`."""


_VOLTS = _Quantity(re.compile("([mk]?)v(?:olts?|dc)?"), words("voltage volt volts u"), words("v"))
_AMPERES = _Quantity(re.compile("([mk]?)a(?:mps?|mpere?s?|dc)?"), words("current curr amps i"))


class Circuit(NamedTuple):
    current: Candidate
    voltage: Candidate
    scale: float
    """From their product to W."""

    @property
    def watts_for_each(self) -> float:
        """From the current alone to W, at the usual voltage."""
        return self.scale * float(np.median(self.voltage.series.values))


def _factor(number: Candidate, quantity: _Quantity) -> float | None:
    """To V or A, if its unit or its name says that it is this quantity."""
    last_word = re.split(r"[\W_]+|(?<=[a-z]{2})(?=[A-Z])", number.label.removesuffix(" data"))[-1]
    unit = (number.unit or last_word).lower().removeprefix("unit_")
    if match := quantity.unit.fullmatch(unit):
        return _PREFIXES[match[1]]
    has_symbol = number.words & ELECTRIC and number.words & quantity.symbols
    return 1.0 if (number.words & quantity.words or has_symbol) and not number.unit else None


def is_current(number: Candidate) -> bool:
    """Unless its unit says so, `current_speed` and `pedal_A` are none."""
    is_other = not number.unit and any(hint(signal, number.name) for signal in _NO_CURRENTS)
    return bool(_factor(number, _AMPERES)) and not is_other


def may_be_voltage(number: Candidate) -> bool:
    factor = _factor(number, _VOLTS)
    values = number.series.values[number.series.values > 0]  # It is 0 until the contactors close.
    if not len(values) or (number.unit and not factor):
        return False
    low, usual, high = (factor or 1.0) * np.percentile(values, (5, 50, 95))
    return bool(_LEAST_VOLTAGE < usual < _MOST_VOLTAGE and high - low < _MOST_SWING * usual)


def find_circuits(
    followers: dict[Candidate, int], numbers: list[Candidate], motion: Motion
) -> list[Circuit]:
    """`followers` are the numbers that follow the effort, with their signs."""
    voltages = sorted(filter(may_be_voltage, numbers), key=lambda v: not _factor(v, _VOLTS))
    times = motion.times + 0.5
    drops = {voltage: -np.diff(voltage.series.at(times)) for voltage in voltages[:_MOST_VOLTAGES]}
    sags = {
        (current, voltage): correlation(sign * np.diff(current.series.at(times)), drop)
        for current, sign in followers.items()
        if current not in voltages and (is_current(current) or _may_be_current(current))
        for voltage, drop in drops.items()
    }

    def is_shown(current: Candidate, voltage: Candidate) -> bool:
        """By their names, or by Ohm's law: nothing explains a voltage's sag as its current does."""
        sag, best = sags[current, voltage], max(s for (_, v), s in sags.items() if v is voltage)
        if is_current(current):
            return bool(_factor(voltage, _VOLTS)) or sag > _PROVES
        return sag > _PROVES and sag == best

    def merit(current: Candidate, voltage: Candidate) -> tuple[bool, bool, int, float]:
        sag, shared = sags[current, voltage], words(current.label) & words(voltage.label)
        return sag > _SAGS, can_multiply(current, voltage), len(shared), sag

    circuits = []
    for current in dict.fromkeys(current for current, _ in sags):
        merits = {v: merit(current, v) for v in drops if is_shown(current, v)}
        if voltage := max(merits, key=merits.__getitem__, default=None):
            scale = (_factor(current, _AMPERES) or 1.0) * (_factor(voltage, _VOLTS) or 1.0)
            circuits.append(Circuit(current, voltage, scale))
    return circuits


def _may_be_current(number: Candidate) -> bool:
    """With no name or unit to say so, it must flow both ways, as no pedal or fuel rate does."""
    low, high = np.percentile(number.series.values, (2, 98))
    is_other = number.unit or hint("power", number.name)
    return not is_other and bool(min(-low, high) > 0.05 * max(-low, high))


def can_multiply(first: Candidate, second: Candidate) -> bool:
    """Whether `product_of` can take both."""
    return all(first.keys.get(key) == second.keys.get(key) for key in ("topic", "dbc", "bus"))
