"""Chooses the car's own speed among a survey's candidates."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np

from speedcast.inputs.checks import Finding, SignalChecks
from speedcast.inputs.profile.units import standard_unit
from speedcast.inspection.evidence import Motion, speed_doubt
from speedcast.inspection.names import COMPASS, SATELLITES, Hint, hint
from speedcast.inspection.nominees import Nominees, factor_of, keys_of
from speedcast.inspection.survey import Candidate, Keys, Series
from speedcast.samples import Drive
from speedcast.signals import SPEED

SIDESLIP = 0.15
"""A car's sideways speed stays under this share of its forward speed."""

_AXES = (("x", "y", "z"), ("vx", "vy", "vz"), ("east", "north"), ("e", "n"), ("ve", "vn"))
_WHERE = ("topic", "dbc", "bus", "message")


def choose_speed(nominees: Nominees) -> tuple[Keys, Motion, list[Finding], bool] | None:
    """The keys that read it, the car's motion, what was corrected, and whether m/s is a guess."""
    nominees.candidates = _with_vectors(nominees)
    for candidate, found in nominees.of("ego_speed"):
        factor = factor_of("ego_speed", candidate)
        doubt = speed_doubt(candidate.series, factor or SPEED["km/h"])
        trusted = found is Hint.EXACT and len(candidate.series.values) > 0
        if not trusted and nominees.doubt("ego_speed", candidate, doubt):
            continue
        keys, corrected = keys_of(candidate), []
        checks, (times, values) = SignalChecks(), candidate.series.points
        checks.update_drive(Drive.of_columns("", times, ego_speed=(factor or 1.0) * values))
        for finding in checks.history():
            if finding.signal == "ego_speed" and finding.remedy.keys() - {"unit" if factor else ""}:
                keys |= finding.remedy
                corrected.append(finding)
        assumed = not (factor or trusted or "unit" in keys)
        factor = (factor or SPEED[keys.get("unit", "m/s")]) * keys.get("scale", 1)
        return keys, Motion.of(candidate.series, factor), corrected, assumed
    return None


def _with_vectors(nominees: Nominees) -> list[Candidate]:
    """The candidates, with the components of a velocity over the map replaced by its length."""
    candidates = list(nominees.candidates)
    for first in nominees.candidates:
        name = first.name or first.label
        if not (hint("ego_speed", name) or "ve" in first.words) or first not in candidates:
            continue
        parts = _components(first, candidates)
        over_map = first.words & COMPASS or (first.words & SATELLITES and first.words & {"x", "vx"})
        if len(parts) > 1 and (over_map or _slips(parts)):
            candidates = [c for c in candidates if c not in parts] + [_length(parts)]
    for lone in list(candidates):
        axes = lone.words & (COMPASS | {"x", "vx"} if lone.words & SATELLITES else COMPASS)
        if axes and "length_of" not in lone.keys and hint("ego_speed", lone.name or lone.label):
            nominees.doubt("ego_speed", lone, "is one component of a velocity over the map")
            candidates.remove(lone)
    return candidates


def _components(first: Candidate, candidates: list[Candidate]) -> list[Candidate]:
    """`first`, and the numbers beside it whose names differ from its name only in the axis."""
    parts = [first]
    for axis, *others in _AXES:
        for other in others if axis in first.words else ():
            parts += [
                candidate
                for candidate in candidates
                if candidate.words == first.words - {axis} | {other}
                and re.findall(r"\d+", candidate.label) == re.findall(r"\d+", first.label)
                and all(candidate.keys.get(key) == first.keys.get(key) for key in _WHERE)
                and len(candidate.series.values)
            ][:1]
    # Height matters only in an Earth-centred frame, where it is not small.
    return parts if len(parts) < 3 or _slips(parts[::2]) else parts[:2]


def _slips(parts: list[Candidate]) -> bool:
    if not all(len(part.series.values) for part in parts):
        return False
    first, *others = (np.percentile(np.abs(part.series.values), 95) for part in parts)
    return bool(max(others) > max(SIDESLIP * first, 0.5))


def _length(parts: list[Candidate]) -> Candidate:
    first, series = parts[0], Series()
    times = first.series.points[0]
    series.extend(times, np.linalg.norm([part.series.at(times) for part in parts], axis=0))
    key = next(key for key in ("field", "signal", "column") if key in first.keys)
    keys = {name: value for name, value in first.keys.items() if name != key}
    keys["length_of"] = [part.keys[key] for part in parts]
    label = " and ".join(part.label for part in parts)
    unit = standard_unit(first.unit or "") or first.unit
    return replace(first, label=label, keys=keys, unit=unit, name="gnss speed", series=series)
