"""Decides which of a survey's numbers are which signals, and why the others are not."""

from __future__ import annotations

from copy import deepcopy
from dataclasses import dataclass, field

import numpy as np

from speedcast.findings import Finding
from speedcast.inputs.profile.schema import Profile
from speedcast.inspection import evidence
from speedcast.inspection.candidates import Candidates, factor_of, is_read_by, keys_of
from speedcast.inspection.evidence import Motion
from speedcast.inspection.lead_choice import choose_lead
from speedcast.inspection.names import Hint, hint
from speedcast.inspection.object_choice import choose_tracks
from speedcast.inspection.plan_choice import choose_plan
from speedcast.inspection.power_choice import choose_power
from speedcast.inspection.speed_choice import choose_speed
from speedcast.inspection.survey import Candidate, Keys, Survey
from speedcast.signals import ACCELERATION, CONTROLS, GAPS, SIGNALS

FASTEST_TURN = 1.5
"""rad/s. A car on a road turns more slowly."""
_G = ACCELERATION["g"]
_CHOSEN_TOGETHER = {"ego_speed", "latitude", "longitude", "power", *GAPS}.union(
    *(SIGNALS[gap].speeds for gap in GAPS)
)


@dataclass
class Choice:
    keys: dict[str, Keys] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    corrected: list[Finding] = field(default_factory=list)
    doubts: dict[str, dict[str, str]] = field(default_factory=dict)
    """By signal, the candidates that are not drafted, with the reason against each."""
    findings: list[Finding] = field(default_factory=list)
    speed_unit_assumed: bool = False


def choose(survey: Survey) -> Choice:
    choice, candidates = Choice(notes=list(survey.notes)), Candidates(survey.candidates)
    keys = deepcopy(survey.settled)
    if speed := choose_speed(candidates, choice.notes):
        keys |= speed.keys
        motion = speed.motion
        choice.corrected, choice.speed_unit_assumed = speed.corrected, speed.unit_assumed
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
        keys = choose_plan(survey, motion, candidates.doubts["plan"]) | keys
        unused = [c for c in (*survey.candidates, *survey.others) if not _is_used(c, keys)]
        keys["power"] = choose_power(unused, motion, candidates.doubts["power"], choice.findings)
    if "ego_speed" in keys:
        used = {entry.get("bus") for entry in keys.values()}
        keys["buses"] = {bus: at for bus, at in keys.get("buses", {}).items() if bus in used}
        choice.keys = {name: keys[name] for name in Profile.model_fields if keys.get(name)}
    choice.doubts = _open_doubts(candidates, choice.keys)
    return choice


def _is_used(candidate: Candidate, keys: dict[str, Keys]) -> bool:
    return any(is_read_by(candidate, keys.get(signal, {})) for signal in SIGNALS)


def _open_doubts(candidates: Candidates, keys: dict[str, Keys]) -> dict[str, dict[str, str]]:
    """Those of the signals that are not drafted, and of the power, which has parts."""
    settled = keys.keys() - {"power"}
    for gap in GAPS:
        if settled & set(SIGNALS[gap].speeds):
            settled |= set(SIGNALS[gap].speeds)
    used = {candidate.label for candidate in candidates.all if _is_used(candidate, keys)}
    doubts = {
        signal: {label: reason for label, reason in reasons.items() if label not in used}
        for signal, reasons in candidates.doubts.items()
    }
    return {signal: found for signal, found in doubts.items() if found and signal not in settled}


def _accel(signal: str, candidates: Candidates, motion: Motion) -> Keys:
    for candidate, found in candidates.of(signal):
        if found is Hint.EXACT and not evidence.is_pedal_not_accel(candidate.series, motion):
            return keys_of(candidate)
        keys, factor = keys_of(candidate), factor_of(signal, candidate)
        doubt = evidence.accel_doubt(candidate.series, motion, factor or 1.0)
        if doubt and not factor and not evidence.accel_doubt(candidate.series, motion, _G):
            keys, doubt = keys | {"unit": "g"}, None
        elif doubt and not evidence.accel_doubt(candidate.series, motion, 3.6 * (factor or 1.0)):
            doubt = None  # Then the speed is in km/h, which reading with the draft will show.
        if "column" in candidate.keys and "ego" not in candidate.words:
            doubt = "may be smoothed, and would then leak the future"
        elif "dbc" in candidate.keys:
            doubt = doubt or "may be a request, or feel the slope, and a DBC file does not say"
        if not candidates.doubt(signal, candidate, doubt):
            return keys
    return {}


def _pedal(signal: str, candidates: Candidates, motion: Motion) -> Keys:
    """Autoware and PACMod call the pedal "accel"."""
    for candidate in candidates.all:
        has_word = candidate.words & {"accel", "acceleration"}
        is_called_accel = has_word and hint("ego_accel", candidate.name)
        if is_called_accel and evidence.is_pedal_not_accel(candidate.series, motion):
            candidate.maybe = signal
    return _control(signal, candidates, motion)


def _by_name(signal: str, candidates: Candidates, motion: Motion) -> Keys:
    """The rule for a signal of which only its line in `signals.py` is known."""
    for candidate, found in candidates.of(signal):
        values = candidate.series.values * (factor_of(signal, candidate) or 1.0)
        if not len(values) or not (np.ptp(values) or found is Hint.EXACT):
            continue
        low, high = SIGNALS[signal].limits
        beyond = found is not Hint.EXACT and np.mean((values < low) | (values > high)) > 0.01
        if not candidates.doubt(
            signal, candidate, f"is outside {low:g} to {high:g}" if beyond else None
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


_FINER_RULES = {"ego_accel": _accel, "accel_pedal": _pedal, "yaw_rate": _yaw_rate}
