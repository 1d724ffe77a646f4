"""Chooses an object list among a survey's, and works out what its numbers mean."""

from __future__ import annotations

from math import cos, isfinite, pi, sin
from typing import Any, NamedTuple

import numpy as np

from speedcast.inputs.objects.speed_check import Meaning, SpeedCheck
from speedcast.inputs.profile.units import standard_unit, unit_factor
from speedcast.inputs.topics.fields import numbers_in
from speedcast.inspection import standing_objects
from speedcast.inspection.candidates import factor_of, keys_of
from speedcast.inspection.evidence import FURTHEST, Motion
from speedcast.inspection.names import PLANS, object_hint, words
from speedcast.inspection.survey import Candidate, Keys, ObjectCandidate, Survey
from speedcast.tracking.leads.scan import Detection, Scan

ROAD_WIDTH = 12.0
"""Half of a radar's objects lie within so many metres of straight ahead."""
FEWEST_FITTING = 0.5
"""The share of windows in which the objects must move as their speed says."""
_BRIEF_WINDOW = 0.3  # s. With no car straight ahead, no post stays the nearest for a usual window.

_AUTOWARE_LENGTH = "shape.dimensions.x"
AUTOWARE_FLAG = "kinematics.has_twist"
_AUTOWARE_CLASSES = {"field": "classification[0].label", "values": [10, 11]}
"""Things to drive over or under."""
_AUTOWARE_ROAD_USERS = {"field": "classification[0].label", "valid": [1, 9]}
"""From CAR to HAZARD. UNKNOWN is as often a bush or a kerb."""


class _Option(NamedTuple):
    fitting_windows: int
    keys: Keys
    notes: list[str]


def known_keys(item: Any) -> Keys:
    """What follows from an object's type: Autoware and radar_msgs give the centre of a box."""
    fields = [field for field, _ in numbers_in(item)]
    if "size.x" in fields and "position.x" in fields:
        return {"length": {"field": "size.x"}}
    if _AUTOWARE_LENGTH not in fields:
        return {}
    keys: Keys = {"length": {"field": _AUTOWARE_LENGTH}}
    for field in fields:
        if field.endswith(".orientation.w"):
            keys["orientation"] = {"field": field.removesuffix(".w")}
    if hasattr(item, "classification"):
        keys |= {"ignore": dict(_AUTOWARE_CLASSES), "trust_stationary": dict(_AUTOWARE_ROAD_USERS)}
    return keys


def choose_tracks(
    survey: Survey, motion: Motion, doubts: dict[str, str], notes: list[str]
) -> dict[str, Keys]:
    """The keys for `tracks`, and for the `pose` that objects in a fixed frame need."""
    options = []
    for candidate in survey.object_lists:
        if words(candidate.label) & PLANS:
            continue
        pose = survey.poses.get(candidate.frame or "")
        option = _fixed_option(candidate, pose) if candidate.frame else _option(candidate, motion)
        if isinstance(option, str):
            doubts[candidate.label] = option
        else:
            options.append(option)
    if not options:
        return {}
    best = max(options, key=lambda option: option.fitting_windows)
    notes += best.notes
    return best.keys


def _fixed_option(candidate: ObjectCandidate, pose: Keys | None) -> _Option | str:
    """Only for Autoware's objects, whose speed is known to be along their own heading."""
    named = {role: _named(role, candidate) for role in ("forward", "left", "speed")}
    if not (pose and "orientation" in candidate.known and all(named.values())):
        return (
            f"is in the frame '{candidate.frame}', which does not move with the car, so the "
            "profile must give the car's 'pose' in that frame"
        )
    keys = {role: keys_of(fields[0][1]) for role, fields in named.items()}
    note = "Give 'forward' an 'offset' of minus the distance from the pose to the front bumper."
    return _Option(0, {"pose": pose, "tracks": candidate.keys | keys | candidate.known}, [note])


def _named(number: str, candidate: ObjectCandidate) -> list[tuple[str, Candidate]]:
    """The fields that may be this number of an object, the likeliest first."""
    fitting = [
        (name, field)
        for name, field in candidate.numbers.items()
        if object_hint(number, field.words)
        and (not standard_unit(field.unit or "") or factor_of(number, field))
    ]
    return sorted(
        fitting, key=lambda item: (-object_hint(number, item[1].words), len(item[1].words))
    )


def _option(candidate: ObjectCandidate, motion: Motion) -> _Option | str:
    """The keys that read an object list, or the reason why there are none."""
    keys, notes = dict(candidate.keys), []
    valid = keys.get("only_if")
    scans = [
        (time, [item for item in objects if not valid or item.get(valid)])
        for time, objects in candidate.scans
    ]
    objects = [item for _, items in scans for item in items]
    forward, left, ranges, azimuths = (
        _named(number, candidate) for number in ("forward", "left", "range", "azimuth")
    )
    polar = not (left and (forward or (ranges and not azimuths)))
    if not objects or (polar and not (ranges and azimuths)):
        return "never holds an object with a position"
    roles = ("range", "azimuth") if polar else ("forward", "left")
    chosen = (ranges[0], azimuths[0]) if polar else ((forward or ranges)[0], left[0])
    keys |= {role: keys_of(field) for role, (_, field) in zip(roles, chosen, strict=True)}
    (ahead, _), (aside, _) = chosen
    if polar and "unit" not in keys["azimuth"]:
        keys["azimuth"]["unit"] = _angle_unit(objects, ahead, aside)
        notes.append("The azimuth's unit is a guess from its size.")
    factors = [unit_factor(role, keys[role].get("unit", "")) or 1.0 for role in roles]

    def position(item: dict[str, float]) -> tuple[float, float]:
        first, second = factors[0] * item[ahead], factors[1] * item[aside]
        if polar and isfinite(second):
            return first * cos(second), first * sin(second)
        return first, second

    if not any(np.hypot(*position(item)) < FURTHEST for item in objects):
        return f"has no object within {FURTHEST:g} m, so it is not measured in metres from the car"
    ego_speeds = np.interp([time for time, _ in scans], motion.times, motion.speeds).tolist()
    best: tuple[int, Meaning, Candidate, str] | None = None
    for name, field in _named("speed", candidate):
        factor = factor_of("speed", field) or 1.0
        check, brief = SpeedCheck(), SpeedCheck(window=_BRIEF_WINDOW)
        for (time, items), ego_speed in zip(scans, ego_speeds, strict=True):
            if ego_speed == ego_speed:
                scan = Scan.of(
                    Detection(*position(item), factor * item[name])
                    for item in items
                    if item.get(AUTOWARE_FLAG, True)
                )
                check.update(time, scan, ego_speed)
                if not check.windows:
                    brief.update(time, scan, ego_speed)
        if not check.windows and AUTOWARE_FLAG not in candidate.numbers:
            check = brief
        meaning = check.meaning(Meaning(over_ground=AUTOWARE_FLAG in candidate.numbers), margin=1)
        fitting = check.votes[meaning]
        proven = fitting > FEWEST_FITTING * check.windows
        speedless = AUTOWARE_FLAG in candidate.numbers and not check.windows
        if (proven or speedless) and (best is None or fitting > 1.1 * best[0]):
            best = fitting, meaning, field, name
    if best is None:
        return "has no objects that move as one of their speeds says"
    fitting, meaning, field, name = best
    factor = meaning.factor * (factor_of("speed", field) or 1.0)
    speeds = [[factor * item[name] for item in items] for _, items in scans]
    if not meaning.over_ground and _recede_as_traffic_drives(speeds, ego_speeds):
        return "has objects that move off at the car's own speed, as they do in a map frame"
    speed = keys["speed" if meaning.over_ground else "rel_speed"] = keys_of(field)
    speed |= {"unit": "km/h"} if abs(meaning.factor) != 1 else {}
    speed |= {"scale": -1} if meaning.factor < 0 else {}
    speed |= {"only_if": AUTOWARE_FLAG} if AUTOWARE_FLAG in candidate.numbers else {}
    keys |= {k: v for k, v in candidate.known.items() if k != "orientation" or meaning.over_ground}
    notes.append(f"If the sensor is not at the front bumper, give '{roles[0]}' an 'offset'.")
    if "dbc" in keys or polar:
        notes.append(f"If the radar counts to the right, give '{roles[1]}' a 'scale: -1'.")
    if "trust_stationary" not in keys:
        over_ground = np.concatenate(speeds)
        if not meaning.over_ground:
            over_ground += np.repeat(ego_speeds, [len(scan) for scan in speeds])
        notes += standing_objects.suggestions(candidate.numbers, objects, over_ground)
    return _Option(fitting, {"tracks": keys}, notes)


def _recede_as_traffic_drives(speeds: list[list[float]], ego_speeds: list[float]) -> bool:
    """A map frame may have any name, and near its origin the distances look right."""
    shares = [
        speed / ego_speed
        for scan, ego_speed in zip(speeds, ego_speeds, strict=True)
        for speed in scan
        if ego_speed > 5.0 and abs(speed) > 1.0
    ]
    return sum(0.7 < share < 1.4 for share in shares) > len(shares) / 2


def _angle_unit(objects: list[dict[str, float]], distance: str, angle: str) -> str:
    """Degrees that are read as radians scatter the objects far off the road."""
    pairs = np.array([(item[distance], item[angle]) for item in objects])
    ranges, angles = pairs[np.isfinite(pairs).all(axis=1) & (pairs[:, 0] > 0)].T
    if not len(ranges):
        return "rad"
    beyond = angles.min() < -pi - 0.01 or angles.max() > 2 * pi + 0.01
    behind = np.mean(np.cos(angles) < 0) > 0.1 and np.median(np.abs(angles)) < 2 * pi - 1
    off_road = np.median(np.abs(ranges * np.sin(angles))) > ROAD_WIDTH
    return "deg" if beyond or behind or off_road else "rad"
