"""What a number's name suggests that it is. A name only makes a candidate; the data decides."""

from __future__ import annotations

import re
from enum import IntEnum
from typing import NamedTuple

from speedcast.inputs.profile.units import unit_factor, unit_in_name
from speedcast.signals import DEFAULT_TOPICS, SIGNALS

Words = frozenset[str]


def _set(text: str) -> Words:
    return frozenset(text.split())


_GLUED = re.compile(r"(speed|velocity|distance|pedal|geschwindigkeit|abstand)")
_SECOND_LEAD = re.compile(r"(?i:lead(er)?[ _]?(2|two)(?!\d)|second[ _]?lead(er)?)")
_COORDINATE = re.compile(r"(lat|lon)[a-z]{1,4}tud(e|ine)?")  # In any spelling.
# By itself, "forward" may be the direction of the car's own speed.
_CAR_AHEAD = re.compile(r"(?i:(forward|fwd)[ _]?veh(icle)?)")


def words(name: str) -> Words:
    """The words of a name in any style: `SpaceGap`, `v_follower`, `/radar/range`."""
    name = _SECOND_LEAD.sub(" leadtwo ", name.replace("_with_covariance", ""))
    name = _CAR_AHEAD.sub(" lead ", name)
    parts = re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])", name)
    found = {word for part in parts for word in _GLUED.split(part.lower()) if word}
    found |= {word[:3] for word in found if _COORDINATE.fullmatch(word)}
    if "linear" in found and not found & _ACCEL:  # A ROS twist.
        found.add("speed")
    if found & {"ped", "pdl"} and found & _set("acc accel accr gas pos position pct percent"):
        found.add("pedal")  # By itself, "ped" may be a pedestrian.
    return frozenset(found)


_SPEED = _set("speed speeds velocity vel spd v vx vego vspeed geschwindigkeit geschw")
_RELATIVE = _set("rel relative relativ delta closing diff")
_LEAD = _set("lead leader leading preceding")
_AHEAD = _set("front ahead target obj object radar")
_SECOND = _set("leadtwo")
_GAP = _set("gap spacing headway ivs drel")
_DISTANCE = _set("range distance dist dst abstand")
_ACCEL = _set("accel acceleration acc a ax")
_PEDAL = _set("pedal accelerator throttle gas")
_SIDEWAYS = _set("y z vy vz lat lateral left right angular vertical up down climb")
NOT_MEASURED = _set(
    "cmd command desired des error err set setpoint limit min max avg average mean ref goal plan "
    "planned request req std rms sigma variance covariance accuracy quality "
    "stamp header seq count counter checksum valid flag id"
)
_WITH_OWN_SPEED = _set("engine motor fan wind wiper shaft rpm")
ELECTRIC = _set("volt volts voltage curr amps bat batt battery pack hv dc cell")
"""Beside these, V and A are units."""
_OTHER_THINGS = _WITH_OWN_SPEED | _set("steer steering yaw heading course time odometer total")
_OTHER_DISTANCES = _set(
    "fuel empty battery trip travelled traveled remaining service destination route stop line "
    "light sign lane curb kerb rear side sonar ultrasonic park parking height altitude view "
    "safe safety braking stopping warning threshold"
)
_OWN = _set("ego follower vehicle veh longitudinal can")
_POSITION = _DISTANCE | _set("position pos rel")
_NOT_POSITION = (_SPEED | _ACCEL) - {"acc"} | _set(
    "rate vrel arel size dimensions length width orientation scale"
)
PLANS = _set("trajectory path plan waypoints forecast marker markers route poses")
"""Lists of points that are no objects."""
SATELLITES = _set("gps gnss fix ublox enu ned ecef")
COMPASS = _set("east north easting northing e n ve vn")
CONTEXT = _LEAD | _AHEAD - {"front"} | _SECOND | _set("cmd command")
"""The words of a CAN message's name that bear on what its signals are."""
UNSPECIFIC = _set("value val output input manual actual status position pos")
"""A CAN signal that is named with no other words is what its message's name says."""


class Hint(IntEnum):
    NONE = 0
    AGAINST = 1
    """The right quantity, but of something else, as a fuel range is a distance."""
    WEAK = 2
    STRONG = 3
    EXACT = 4
    """The signal's own name, or its default topic."""


class _Rule(NamedTuple):
    hint: Hint
    needed: tuple[Words, ...]
    """A name must have a word of each."""
    excluded: Words = frozenset()


_PLAIN = NOT_MEASURED | _SIDEWAYS | _OTHER_THINGS
_NOT_EGO = _RELATIVE | _LEAD | _AHEAD | _SECOND | _set("track tracks objects targets cruise")
_NOT_OWN = NOT_MEASURED | _LEAD | _AHEAD - {"front"} | _set("calc calculated")
_NOT_SPEED = _PLAIN | _NOT_EGO | _ACCEL | _PEDAL | ELECTRIC
_NOT_GAP = _PLAIN | _SPEED | _set("rate radiation track tracks objects targets points")
_NOT_PEDAL = NOT_MEASURED | _set(
    "brake brk clutch switch released pressed rate gradient force torque"
)
_RATES = ((_RELATIVE, _SPEED), (_set("dv vrel rangerate"),), (_DISTANCE | _GAP, _set("rate")))

# The first rule that fits counts.
_RULES: dict[str, list[_Rule]] = {
    "ego_speed": [
        _Rule(Hint.STRONG, (_SPEED,), _NOT_SPEED),
        # An average over the wheels, and not over the trip.
        _Rule(Hint.WEAK, (_SPEED, _set("wheel whl drvn")), _NOT_SPEED - _set("avg average mean")),
    ],
    "ego_accel": [
        _Rule(Hint.STRONG, (_ACCEL,), _PLAIN | _NOT_EGO | _PEDAL | ELECTRIC | _set("imu"))
    ],
    "gap": [
        _Rule(Hint.AGAINST, (_DISTANCE | _GAP, _OTHER_DISTANCES), _NOT_GAP | _SECOND),
        _Rule(Hint.STRONG, (_GAP,), _NOT_GAP | _SECOND),
        _Rule(Hint.STRONG, (_DISTANCE, _LEAD | _set("radar following")), _NOT_GAP | _SECOND),
        _Rule(Hint.STRONG, (_set("d"), _set("rel")), _NOT_GAP | _SECOND),
        _Rule(Hint.WEAK, (_DISTANCE,), _NOT_GAP | _SECOND),
    ],
    "rel_speed": [
        *(_Rule(Hint.STRONG, needed, _PLAIN | _SECOND) for needed in _RATES),
        # Some drivers put it into whichever field of a twist is free.
        _Rule(Hint.WEAK, (_RELATIVE, _set("linear")), NOT_MEASURED | _SECOND | _ACCEL),
    ],
    "lead_speed": [
        _Rule(Hint.STRONG, (_LEAD, _SPEED), _PLAIN | _RELATIVE | _SECOND),
        _Rule(Hint.STRONG, (_set("vlead"),), _PLAIN | _SECOND),
        _Rule(Hint.WEAK, (_AHEAD, _SPEED), _PLAIN | _RELATIVE | _SECOND | _set("wheel axle")),
    ],
    "lead2_gap": [
        _Rule(Hint.STRONG, (_SECOND, _DISTANCE | _GAP | _set("d")), _NOT_GAP | _OTHER_DISTANCES)
    ],
    "lead2_rel_speed": [_Rule(Hint.STRONG, (_SECOND, *needed), _PLAIN) for needed in _RATES],
    "accel_pedal": [
        _Rule(Hint.STRONG, (_set("pedal accelerator"),), _NOT_PEDAL),
        _Rule(Hint.WEAK, (_PEDAL | _set("app aps"),), _NOT_PEDAL),
    ],
    "latitude": [_Rule(Hint.STRONG, (_set("lat latitude"),), _NOT_POSITION | NOT_MEASURED)],
    "longitude": [
        _Rule(Hint.STRONG, (_set("lon long lng longitude"),), _NOT_POSITION | NOT_MEASURED)
    ],
    "yaw_rate": [
        _Rule(Hint.STRONG, needed, NOT_MEASURED | _ACCEL | _AHEAD | _LEAD)
        for needed in (
            (_set("yaw heading"), _set("rate")),
            (_set("yawrate"),),
            (_set("angular"), _set("z")),
        )
    ],
}
_NOT_OBJECT = NOT_MEASURED | _set("z vz vertical elevation angular confidence confid mode")
_OBJECT_RULES: dict[str, list[_Rule]] = {
    "forward": [
        _Rule(
            Hint.STRONG, (_set("long longitudinal x dx"), _POSITION), _NOT_OBJECT | _NOT_POSITION
        ),
        _Rule(Hint.WEAK, (_set("x dx forward drel"),), _NOT_OBJECT | _NOT_POSITION),
        _Rule(Hint.WEAK, (_set("d"), _set("rel")), _NOT_OBJECT | _NOT_POSITION),
    ],
    "left": [
        _Rule(Hint.STRONG, (_set("lat lateral y dy"), _POSITION), _NOT_OBJECT | _NOT_POSITION),
        _Rule(Hint.WEAK, (_set("y dy left lateral yrel"),), _NOT_OBJECT | _NOT_POSITION),
    ],
    "range": [_Rule(Hint.STRONG, (_DISTANCE,), _NOT_OBJECT | _NOT_POSITION | _SIDEWAYS)],
    "azimuth": [
        _Rule(Hint.STRONG, (_set("azimuth azim azi az bearing"),), _NOT_OBJECT | _NOT_POSITION),
        _Rule(Hint.WEAK, (_set("angle phi"),), _NOT_OBJECT | _NOT_POSITION | _OTHER_THINGS),
    ],
    "speed": [
        _Rule(Hint.STRONG, needed, _NOT_OBJECT | _SIDEWAYS)
        for needed in ((_SPEED | _set("doppler vr vabs"),), *_RATES[1:])
    ],
}
OBJECT_NUMBERS = tuple(_OBJECT_RULES)


def _simple(name: str) -> str:
    return re.sub(r"[\W_]+", "", name.casefold())


_EXACT = {_simple(signal): signal for signal in SIGNALS} | {
    _simple(default.topic + default.field): signal for signal, default in DEFAULT_TOPICS.items()
}


def _first(rules: list[_Rule], found: Words) -> Hint:
    for rule in rules:
        if all(found & needed for needed in rule.needed) and not found & rule.excluded:
            return rule.hint
    return Hint.NONE


def hint(signal: str, name: str) -> Hint:
    """How far a name suggests a signal. One with no rule here has its `Signal.words`."""
    if exact := _EXACT.get(_simple(name)) or _EXACT.get(_simple(name).removesuffix("data")):
        return Hint.EXACT if exact == signal else Hint.NONE
    general = [_Rule(Hint.WEAK, (_set(SIGNALS[signal].words),), _NOT_OWN)]
    return _first(_RULES.get(signal, general), words(name))


def may_be_speed(name: str, unit: str | None) -> bool:
    """Whether a number with a name of no known meaning is a speed by its unit."""
    found, named = words(name), unit_in_name(name)
    in_unit = unit_factor("ego_speed", unit or (named.unit if named else ""))
    return bool(in_unit) and not (found & _NOT_SPEED or any(hint(s, name) for s in SIGNALS))


def is_enclosed_speed(topic: str, field: str) -> bool:
    """Whether a report on something else, such as the steering, may carry the car's speed."""
    against = NOT_MEASURED | _NOT_EGO | _WITH_OWN_SPEED | _SIDEWAYS
    plain = words(field) <= _SPEED | _OWN and hint("ego_speed", field)
    return bool(plain and not (hint("ego_speed", f"{topic} {field}") or words(topic) & against))


def object_hint(number: str, found: Words) -> Hint:
    """How far the words of an object's field suggest one of `OBJECT_NUMBERS`."""
    return _first(_OBJECT_RULES[number], found)


def is_of_interest(name: str, unit: str | None = None) -> bool:
    """Whether a number may be a signal by its name or unit, or a component of the velocity."""
    is_part = words(name) & (_SPEED | _set("ve vn vy vz")) or may_be_speed(name, unit)
    return bool(is_part) or any(hint(signal, name) for signal in SIGNALS)


def is_object_number(name: str) -> bool:
    return any(object_hint(number, words(name)) for number in OBJECT_NUMBERS)


def describes_objects(names: list[str]) -> bool:
    """Whether these are the numbers of an object: a position, and a speed."""
    has = {n for n in OBJECT_NUMBERS if any(object_hint(n, words(name)) for name in names)}
    has_position = {"range", "azimuth"} <= has or ("left" in has and has & {"forward", "range"})
    return bool(has_position) and "speed" in has


def object_number(names: list[str]) -> str | None:
    """The one of `names` that numbers the objects."""
    numbers = [name for name in names if words(name) & _set("id number num nr index idx uuid")]
    fitting = [name for name in numbers if not words(name) & _set("frame sensor scan class of")]
    return min(fitting, key=lambda name: ("id" not in words(name), len(name)), default=None)


def speaks_of_objects(names: list[str]) -> bool:
    """The car's own state may have a number, a position and a speed too, but none of these."""
    telling = _set("objects obstacle track tracks trk targets detection azimuth vrel drel")
    return bool(words(" ".join(names)) & (telling | _AHEAD | _LEAD | _RELATIVE | _DISTANCE))


def validity_flag(names: list[str]) -> str | None:
    """The one of `names` that says whether an object is there at all."""
    plain = _set("valid is obj object track target trk flag")
    return next((name for name in names if {"valid"} <= words(name) <= plain), None)


def plainness(found: Words) -> int:
    """A short name that speaks of the car itself, or a standard twist, beats a long one."""
    return (
        2 * len(found & _OWN) + 2 * ("linear" in found) - len(found) - 3 * bool(found & SATELLITES)
    )
