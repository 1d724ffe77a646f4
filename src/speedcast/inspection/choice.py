"""Decides which of a survey's numbers are which signals, and why the others are not."""

from __future__ import annotations

import re
from copy import deepcopy
from dataclasses import dataclass, field
from math import pi

import numpy as np

from speedcast.inputs.checks import Finding
from speedcast.inputs.profile.schema import Profile
from speedcast.inspection import evidence
from speedcast.inspection.evidence import Motion
from speedcast.inspection.lead_choice import choose_lead
from speedcast.inspection.names import Hint
from speedcast.inspection.nominees import Nominees, factor_of, keys_of
from speedcast.inspection.object_choice import choose_tracks
from speedcast.inspection.speed_choice import choose_speed
from speedcast.inspection.survey import Candidate, Keys, Series, Survey
from speedcast.signals import CONTROLS, GAPS, SIGNALS

FASTEST_TURN = 1.5
"""rad/s. A car on a road turns more slowly."""


@dataclass
class Choice:
    keys: dict[str, Keys] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    corrected: list[Finding] = field(default_factory=list)
    doubts: dict[str, dict[str, str]] = field(default_factory=dict)
    """For each signal that is not drafted, its candidates with the reason against each."""
    speed_unit_assumed: bool = False


def choose(survey: Survey) -> Choice:
    choice, nominees = Choice(notes=list(survey.notes)), Nominees(survey.candidates)
    keys = deepcopy(survey.settled)
    if speed := choose_speed(nominees):
        keys["ego_speed"], motion, choice.corrected, choice.speed_unit_assumed = speed
        lists, doubts = survey.object_lists, nominees.doubts["tracks"]
        if tracks := choose_tracks(lists, motion, doubts, choice.notes):
            keys |= {"tracks": tracks, "yaw_rate": _yaw_rate(nominees)}
        else:
            for gap in GAPS:
                if gap == "gap" or "gap" in keys:
                    keys |= choose_lead(gap, nominees, motion, choice.notes)
        keys |= {"ego_accel": _accel(nominees, motion), **_position(nominees, motion)}
        keys |= {signal: _held(signal, nominees, motion) for signal in CONTROLS}
    if "ego_speed" in keys:
        used = {entry.get("bus") for entry in keys.values()}
        keys["buses"] = {bus: at for bus, at in keys.get("buses", {}).items() if bus in used}
        choice.keys = {name: keys[name] for name in Profile.model_fields if keys.get(name)}
    drafted = set(choice.keys)
    for gap in GAPS:
        if drafted & set(SIGNALS[gap].speeds):
            drafted |= set(SIGNALS[gap].speeds)
    choice.doubts = {s: found for s, found in nominees.doubts.items() if found and s not in drafted}
    return choice


def _accel(nominees: Nominees, motion: Motion) -> Keys:
    for candidate, found in nominees.of("ego_accel"):
        if found is Hint.EXACT:
            return keys_of(candidate)
        doubt = evidence.accel_doubt(candidate.series, motion)
        if "column" in candidate.keys and "ego" not in candidate.words:
            doubt = "may be smoothed, and would then leak the future"
        elif "dbc" in candidate.keys:
            doubt = "may be a request, or feel the slope, and a DBC file does not say"
        if not nominees.doubt("ego_accel", candidate, doubt):
            return keys_of(candidate)
    return {}


def _yaw_rate(nominees: Nominees) -> Keys:
    for candidate, _ in nominees.of("yaw_rate"):
        rates = np.abs(candidate.series.values) * (factor_of("yaw_rate", candidate) or 1.0)
        if not rates.any():
            continue
        doubt = "is too large for rad/s" if np.percentile(rates, 99) > FASTEST_TURN else None
        if not nominees.doubt("yaw_rate", candidate, doubt):
            return keys_of(candidate)
    return {}


def _held(signal: str, nominees: Nominees, motion: Motion) -> Keys:
    """A signal that no rule names is nominated by its exact name alone."""
    for candidate, found in nominees.of(signal):
        values = candidate.series.values
        doubt = None if found is Hint.EXACT else evidence.pedal_doubt(candidate.series, motion)
        if len(values) and not nominees.doubt(signal, candidate, doubt):
            units, (_, high) = SIGNALS[signal].units, SIGNALS[signal].limits
            percent = "%" in units and not candidate.unit and np.percentile(values, 99) > high
            return keys_of(candidate) | ({"unit": "%"} if percent else {})
    return {}


def _position(nominees: Nominees, motion: Motion) -> dict[str, Keys]:
    easts = list(nominees.of("longitude"))
    for north, found in nominees.of("latitude"):
        east = next((east for east, _ in easts if _beside(east) == _beside(north)), None)
        if east is None:
            continue
        keys = {"latitude": keys_of(north), "longitude": keys_of(east)}
        known = factor_of("latitude", north)
        # Receivers also count in radians, or in ten-millionths of a degree.
        forms: list[tuple[float, Keys]] = [(known or 1.0, {})]
        forms += [] if known else [(180 / pi, {"unit": "rad"}), (1e-7, {"scale": 1e-7})]
        for factor, more in forms:
            scaled = (_scaled(candidate.series, factor) for candidate in (north, east))
            if 0.7 < (evidence.position_ratio(next(scaled), next(scaled), motion) or 0) < 1.3:
                return {signal: source | more for signal, source in keys.items()}
        if found is Hint.EXACT:
            return keys
        nominees.doubt("latitude", north, "does not move as far as the car drives")
    return {}


def _beside(candidate: Candidate) -> tuple[object, ...]:
    """What a latitude has in common with its longitude."""
    rest = re.sub(r"(?i)latitude|longitude|lat|long?|lng", "", candidate.name or candidate.label)
    return rest.casefold(), candidate.keys.get("topic"), candidate.keys.get("bus")


def _scaled(series: Series, factor: float) -> Series:
    (times, values), scaled = series.points, Series()
    scaled.extend(times, factor * values)
    return scaled
