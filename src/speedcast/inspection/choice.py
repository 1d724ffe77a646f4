"""Decides which of a survey's numbers are which signals, and why the others are not."""

from __future__ import annotations

from collections.abc import Iterator
from copy import deepcopy
from dataclasses import dataclass, field
from itertools import product

import numpy as np

from speedcast.inputs.checks import Finding
from speedcast.inputs.profile.schema import Profile
from speedcast.inspection import evidence
from speedcast.inspection.candidates import Candidates, combined_keys, factor_of, keys_of
from speedcast.inspection.evidence import Motion
from speedcast.inspection.lead_choice import choose_lead
from speedcast.inspection.names import FACTORS, NOT_MEASURED, Hint
from speedcast.inspection.object_choice import choose_tracks
from speedcast.inspection.speed_choice import choose_speed
from speedcast.inspection.survey import Candidate, Keys, Series, Survey
from speedcast.signals import CONTROLS, GAPS, POWER, SIGNALS

FASTEST_TURN = 1.5
"""rad/s. A car on a road turns more slowly."""
LEAST_POWER = 2000.0
"""W. Any drive needs more at times, and a 12 V battery's load is less."""
_MOST_FACTORS = 20
_CHOSEN_TOGETHER = {"ego_speed", "latitude", "longitude", *GAPS}.union(
    *(SIGNALS[gap].speeds for gap in GAPS)
)


@dataclass
class Choice:
    keys: dict[str, Keys] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    corrected: list[Finding] = field(default_factory=list)
    doubts: dict[str, dict[str, str]] = field(default_factory=dict)
    """For each signal that is not drafted, its candidates with the reason against each."""
    speed_unit_assumed: bool = False


def choose(survey: Survey) -> Choice:
    choice, candidates = Choice(notes=list(survey.notes)), Candidates(survey.candidates)
    keys = deepcopy(survey.settled)
    if speed := choose_speed(candidates, choice.notes):
        keys |= speed.keys
        motion, choice.corrected, choice.speed_unit_assumed = speed[1:]
        if tracks := choose_tracks(survey, motion, candidates.doubts["tracks"], choice.notes):
            keys |= tracks
        else:
            for gap in GAPS:
                if gap == "gap" or "gap" in keys:
                    keys |= choose_lead(gap, candidates, motion, choice.notes)
        for signal in (signal for signal in SIGNALS if signal not in _CHOSEN_TOGETHER):
            general = _control if signal in CONTROLS else _by_name
            keys[signal] = _FINER_RULES.get(signal, general)(signal, candidates, motion)
        if not tracks and all(found is not Hint.EXACT for _, found in candidates.of("yaw_rate")):
            del keys["yaw_rate"]  # It serves only to pick leads from objects.
            candidates.doubts.pop("yaw_rate", None)
    if "ego_speed" in keys:
        used = {entry.get("bus") for entry in keys.values()}
        keys["buses"] = {bus: at for bus, at in keys.get("buses", {}).items() if bus in used}
        choice.keys = {name: keys[name] for name in Profile.model_fields if keys.get(name)}
    drafted = set(choice.keys)
    for gap in GAPS:
        if drafted & set(SIGNALS[gap].speeds):
            drafted |= set(SIGNALS[gap].speeds)
    choice.doubts = {
        s: found for s, found in candidates.doubts.items() if found and s not in drafted
    }
    return choice


def _accel(signal: str, candidates: Candidates, motion: Motion) -> Keys:
    for candidate, found in candidates.of(signal):
        if found is Hint.EXACT:
            return keys_of(candidate)
        doubt = evidence.accel_doubt(candidate.series, motion)
        if "column" in candidate.keys and "ego" not in candidate.words:
            doubt = "may be smoothed, and would then leak the future"
        elif "dbc" in candidate.keys:
            doubt = "may be a request, or feel the slope, and a DBC file does not say"
        if not candidates.doubt(signal, candidate, doubt):
            return keys_of(candidate)
    return {}


def _by_name(signal: str, candidates: Candidates, motion: Motion) -> Keys:
    """The rule for a signal of which only its line in `signals.py` is known."""
    for candidate, found in candidates.of(signal):
        values = candidate.series.values * (factor_of(signal, candidate) or 1.0)
        if not len(values) or not (np.ptp(values) or found is Hint.EXACT):
            continue
        low, high = SIGNALS[signal].limits
        beyond = found is not Hint.EXACT and np.mean((values < low) | (values > high)) > 0.01
        if not candidates.doubt(
            signal, candidate, f"is outside {low:g} to {high:g}" * bool(beyond)
        ):
            return keys_of(candidate)
    return {}


def _yaw_rate(signal: str, candidates: Candidates, motion: Motion) -> Keys:
    for candidate, found in candidates.of(signal):
        rates = np.abs(candidate.series.values) * (factor_of(signal, candidate) or 1.0)
        if not rates.any():
            continue
        too_large = found is not Hint.EXACT and np.percentile(rates, 99) > FASTEST_TURN
        if not candidates.doubt(signal, candidate, "is too large for rad/s" if too_large else None):
            return keys_of(candidate)
    return {}


def _control(signal: str, candidates: Candidates, motion: Motion) -> Keys:
    """A travel in percent gets its unit, and a pressure is scaled to its highest value."""
    is_pedal = signal == "accel_pedal"
    for candidate, found in candidates.of(signal):
        if not len(values := candidate.series.values):
            continue
        test = evidence.pedal_doubt if is_pedal else evidence.control_doubt
        doubt = None if found is Hint.EXACT else test(candidate.series, motion)
        if candidates.doubt(signal, candidate, doubt):
            continue
        keys, high = keys_of(candidate), float(np.percentile(values, 99 if is_pedal else 100))
        if factor_of(signal, candidate):
            return keys
        if high <= SIGNALS[signal].limits[1]:
            return keys | ({"unit": "1"} if candidate.unit else {})
        percent = is_pedal or (8 < high <= 100 and not candidate.unit)
        return keys | ({"unit": "%"} if percent else {"scale": float(f"{1 / high:.3g}")})
    return {}


def _power(signal: str, candidates: Candidates, motion: Motion) -> Keys:
    """A number that is named as a power, or else the voltage and current that fit best."""
    products = sorted(_products(candidates), key=lambda p: -abs(evidence.effort(p.series, motion)))
    for candidate, found in [*candidates.of(signal), *((p, Hint.WEAK) for p in products[:1])]:
        if not len(values := candidate.series.values):
            continue
        keys, factor = keys_of(candidate), factor_of(signal, candidate)
        size, fit = np.percentile(np.abs(values), 95), evidence.effort(candidate.series, motion)
        if found is Hint.EXACT:
            return keys
        if not factor and size < LEAST_POWER / 2 and "product_of" not in keys:
            keys["unit"], factor = "kW", POWER["kW"]
        doubt = "does not go with the car's effort" if abs(fit) < 0.4 else None
        if size * (factor or 1.0) < LEAST_POWER:
            doubt = "is too small to drive a car"
        if not candidates.doubt(signal, candidate, doubt):
            return keys | ({"scale": -1} if fit < 0 else {})
    return {}


def _products(candidates: Candidates) -> Iterator[Candidate]:
    voltages, currents = (
        [
            c
            for c in candidates.all
            if (c.unit == unit or (c.words & names and not c.unit and "dbc" not in c.keys))
            and not c.words & NOT_MEASURED
        ][:_MOST_FACTORS]
        for unit, names in FACTORS.items()
    )
    for voltage, current in product(voltages, currents):
        if all(voltage.keys.get(key) == current.keys.get(key) for key in ("topic", "dbc", "bus")):
            (times, amperes), series = current.series.points, Series()
            series.extend(times, amperes * voltage.series.at(times))
            keys = combined_keys("product_of", [voltage, current])
            yield Candidate(f"{voltage.label} times {current.label}", keys, series=series)


_FINER_RULES = {"ego_accel": _accel, "yaw_rate": _yaw_rate, "power": _power}
