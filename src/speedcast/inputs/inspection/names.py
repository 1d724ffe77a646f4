"""Guesses from a number's name which signal it is."""

from __future__ import annotations

from collections.abc import Iterable

from speedcast.inputs.inspection.survey import Candidate, words
from speedcast.inputs.profile.units import standard_unit, unit_factor


def _set(text: str) -> frozenset[str]:
    return frozenset(text.split())


_SPEED = _set("speed velocity vel spd v vx vego")
_RELATIVE = _set("rel relative delta closing diff")
_LEAD = _set("lead leader leading front preceding")
_DISTANCE = _set("gap spacing range distance dist headway ivs drel")
_ACCEL = _set("accel acceleration acc a ax")
_SIDEWAYS = _set("y z lat lateral left angular vertical")
_NOT_MEASURED = _set("cmd command desired error set setpoint limit min max cruise ref goal std")
_OTHER_THINGS = _set("engine motor fan wind steer steering yaw time odometer total variance")
_OWN = _set("ego follower vehicle longitudinal can")

# A name must have a word from each set of one alternative, and none of the excluded ones.
_RULES: dict[str, tuple[list[list[frozenset[str]]], frozenset[str]]] = {
    "ego_speed": ([[_SPEED]], _RELATIVE | _LEAD | _ACCEL | _set("target radar track object")),
    "ego_accel": ([[_ACCEL]], _RELATIVE | _LEAD | _set("target pedal imu")),
    "gap": ([[_DISTANCE]], _SPEED | _set("rate view radiation travelled traveled track")),
    "rel_speed": (
        [[_RELATIVE, _SPEED], [_set("dv vrel")], [_set("range"), _set("rate")]],
        _set(""),
    ),
    "lead_speed": ([[_LEAD, _SPEED], [_set("vlead")]], _RELATIVE),
    "yaw_rate": ([[_set("yaw heading"), _set("rate")], [_set("angular"), _set("z")]], _ACCEL),
    "forward": ([[_set("long longitudinal x"), _DISTANCE | _set("position pos")]], _SPEED),
    "left": ([[_set("lat lateral y"), _DISTANCE | _set("position pos")]], _SPEED),
    "track_speed": ([[_SPEED | _set("vrel")], [_set("range"), _set("rate")]], _set("")),
}


def best_candidate(signal: str, candidates: Iterable[Candidate]) -> Candidate | None:
    alternatives, excluded = _RULES[signal]
    excluded |= _NOT_MEASURED
    if signal not in ("yaw_rate", "left"):
        excluded |= _SIDEWAYS | _OTHER_THINGS
    quantity = "rel_speed" if signal == "track_speed" else signal
    fitting = [
        candidate
        for candidate in candidates
        if any(all(words(candidate.name) & needed for needed in sets) for sets in alternatives)
        and not words(candidate.name) & excluded
        and not _has_other_unit(candidate, quantity)
    ]
    return max(fitting, key=_merit, default=None)


def _has_other_unit(candidate: Candidate, signal: str) -> bool:
    unit = candidate.unit or ""
    return bool(standard_unit(unit)) and not unit_factor(signal, unit)


def _merit(candidate: Candidate) -> tuple[bool, int]:
    """A number that moves beats one that does not; then a plain name beats a long one."""
    name = words(candidate.name)
    return candidate.values.low < candidate.values.high, 2 * len(name & _OWN) - len(name)


def track_values(candidates: list[Candidate]) -> dict[str, Candidate] | None:
    """The three numbers of a radar's object, if all are among `candidates`."""
    rules = {"forward": "forward", "left": "left", "rel_speed": "track_speed"}
    found = {key: best for key, rule in rules.items() if (best := best_candidate(rule, candidates))}
    return found if len(found) == len(rules) else None
