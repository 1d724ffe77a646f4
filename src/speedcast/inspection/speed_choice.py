"""Chooses the car's own speed among a survey's candidates."""

from __future__ import annotations

import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from speedcast.findings import Finding
from speedcast.inputs.checks import SignalChecks
from speedcast.inputs.profile.units import standard_unit
from speedcast.inspection.candidates import Candidates, combined_keys, factor_of, keys_of
from speedcast.inspection.evidence import DRIVING_SPEED, Motion, speed_doubt
from speedcast.inspection.names import COMPASS, SATELLITES, Hint, hint
from speedcast.inspection.position_choice import choose_position
from speedcast.inspection.survey import Candidate, Keys, Series
from speedcast.samples import Drive
from speedcast.signals import SPEED

SIDESLIP = 0.15
"""A car's sideways speed stays under this share of its forward speed."""

_AXES = (("x", "y", "z"), ("vx", "vy", "vz"), ("east", "north"), ("e", "n"), ("ve", "vn"))
_WHERE = ("topic", "dbc", "bus", "message")


class Speed(NamedTuple):
    keys: dict[str, Keys]
    """Those that read the speed, and the position if that fits it."""
    motion: Motion
    corrected: list[Finding]
    unit_assumed: bool
    """Whether m/s is a guess."""


def choose_speed(candidates: Candidates, notes: list[str]) -> Speed | None:
    candidates.all = _with_vectors(candidates)
    for candidate, found in candidates.of("ego_speed"):
        times, values = candidate.series.points
        keys, corrected, factor = keys_of(candidate), [], factor_of("ego_speed", candidate)
        position, unit = choose_position(candidates, Motion.of(candidate.series, 1.0), factor)
        if unit and SPEED[unit] != (factor or 1.0):
            keys["unit"] = unit
            text = f"ego_speed is in {unit}, not {candidate.unit or 'm/s'}, as the position shows"
            corrected.append(Finding("ego_speed", "unit", text, {"unit": unit}))
        factor = SPEED[unit] if unit else factor
        doubt = speed_doubt(candidate.series, factor or SPEED["km/h"])
        if not (found or doubt) and np.percentile(values, 95) * (factor or 1.0) < DRIVING_SPEED:
            doubt = "is not named as the speed, and never shows the car under way"
        trusted = found is Hint.EXACT and len(values) > 0
        if not trusted and candidates.doubt("ego_speed", candidate, doubt):
            continue
        checks = SignalChecks()
        checks.update_drive(Drive.of_columns("", times, ego_speed=(factor or 1.0) * values))
        for finding in checks.history():
            if finding.signal == "ego_speed" and finding.remedy.keys() - {"unit" if factor else ""}:
                keys.update(finding.remedy)
                corrected.append(finding)
        if not found:
            notes.append(f"{candidate.label} is taken as the speed by its values, not its name.")
        assumed = not (factor or trusted or "unit" in keys)
        factor = (factor or SPEED[keys.get("unit", "m/s")]) * keys.get("scale", 1)
        motion = Motion.of(candidate.series, factor)
        return Speed({"ego_speed": keys, **position}, motion, corrected, assumed)
    return None


def _with_vectors(candidates: Candidates) -> list[Candidate]:
    """The candidates, with the components of a velocity over the map replaced by its length."""
    kept = list(candidates.all)
    for first in candidates.all:
        name = first.name or first.label
        if not (hint("ego_speed", name) or "ve" in first.words) or first not in kept:
            continue
        parts = _components(first, kept)
        over_map = first.words & COMPASS or (first.words & SATELLITES and first.words & {"x", "vx"})
        if len(parts) > 1 and (over_map or _slips(parts)):
            kept = [c for c in kept if c not in parts] + [_length(parts)]
    for lone in list(kept):
        axes = lone.words & (COMPASS | {"x", "vx"} if lone.words & SATELLITES else COMPASS)
        if axes and "length_of" not in lone.keys and hint("ego_speed", lone.name or lone.label):
            candidates.doubt("ego_speed", lone, "is one component of a velocity over the map")
            kept.remove(lone)
    return kept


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
    keys = combined_keys("length_of", parts)
    label = " and ".join(part.label for part in parts)
    unit = standard_unit(first.unit or "") or first.unit
    name = " ".join(sorted(first.words - COMPASS - {"x", "vx"} | {"gnss", "speed"}))
    return replace(first, label=label, keys=keys, unit=unit, name=name, series=series)
