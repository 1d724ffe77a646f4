"""One object of a radar's list, as it is followed from scan to scan."""

from __future__ import annotations

from math import exp, hypot, inf, isnan, nan
from typing import NamedTuple

from speedcast.compiled import Record, blend, floats, formula, integers, record_type
from speedcast.tracking.leads import existence
from speedcast.tracking.leads.existence import COAST_TIME, FASTEST_CLOSING, GAP_GATE, SPEED_GATE
from speedcast.tracking.leads.scan import DETECTION
from speedcast.tracking.leads.second_lead import RELATION
from speedcast.tracking.state import MAX_DECEL

SAME_LEFT = 1.3
"""m. Two reports this close side by side can be one car: radars fill two slots with it."""
MOVING_SPEED = 1.5
"""m/s. Roadside objects seem to move at up to this, plus the speedometer's error."""
PROVING_SCANS = 3
"""So many in a row show that an object exists, that it moves, or that it is trusted."""

_STANDING_MEMORY = 6.0  # s. A car that stands in the lane is still there after a longer dropout.
_SIDEWAYS_TIME = 0.35  # s of smoothing, twice over. Radars measure angles poorly.
_NEXT_LANE = 2.7  # m from the lane's centre, smoothed. Noise takes no lead so far out.

# How the gates widen.
_GAP_GATE_SHARE = 0.02  # Of the distance.
_UNSEEN_SWERVE = 2.0  # m/s sideways, while it is not seen.
_UNSEEN_ACCEL = 5.0  # m/s², likewise.
_STAMP_ERROR = 1.0  # s by which stamps can be off without counting as a jump of the clock.

# What a real car's readings keep to. A ghost's often do not.
_MOTION_TIME = 1.0  # s over which its motion is judged.
_SPEED_ERROR = 4.0  # m/s by which its distance may change otherwise than its speed says.
_DISTANCE_NOISE = 1.0  # m
_DISTANCE_NOISE_SHARE = 0.03  # Of the distance.
_MOST_RELATIVE_ACCEL = 12.0  # m/s²

OBJECT = record_type(
    [
        ("seen", DETECTION),
        ("relation", RELATION),
        *floats("time", "ego_speed"),  # When it was last seen.
        ("rel_speed", float),  # As reported, or else as estimated from the distance.
        *floats("first_time", "furthest"),
        ("score", float),  # The existence score, counted only while it is in the lane.
        *integers("scans", "scans_moving", "scans_trusted"),
        ("match", int),  # The number of its detection in this scan, or `matching.NONE`.
        # Sums that fade over _MOTION_TIME.
        ("span", float),  # s
        ("moved", float),  # m
        ("gap_residual", float),  # m that the reported speed does not explain.
        ("speed_change", float),  # m/s
        *floats("offset", "earlier_offset"),  # m left of the lane's centre, smoothed once, twice.
        ("in_lane", bool),
        ("may_lead", bool),
        ("may_be_lead2", bool),
        ("is_lead", bool),
        ("is_lead2", bool),
        ("has_led", bool),  # It was the lead, and has not been as far out as the next lane since.
    ]
)


class Gate(NamedTuple):
    """Where an object is expected, and how far off a detection of it may be."""

    forward: float
    left: float
    rel_speed: float
    """NaN if none was reported."""
    forward_reach: float
    left_reach: float
    speed_reach: float


class Lead(NamedTuple):
    """The lead or the second lead, as it was last seen."""

    exists: bool
    is_seen: bool
    """This scan has it."""
    forward: float
    left: float
    rel_speed: float


@formula
def has_moved(known: Record) -> bool:
    return bool(known.scans_moving >= PROVING_SCANS)


@formula
def is_awaited(known: Record) -> bool:
    """Whether it is a car in our way, which is looked for when it goes missing."""
    return bool(known.has_led or (known.in_lane and has_moved(known)))


@formula
def is_possible(known: Record) -> bool:
    """Whether a car can move as this object lately has."""
    speed = known.ego_speed + known.rel_speed
    noise = _DISTANCE_NOISE + _DISTANCE_NOISE_SHARE * known.seen.forward
    return (
        existence.is_possible(max(speed, 0.0) if has_moved(known) else speed, 0.0)
        and abs(known.gap_residual) < noise + _SPEED_ERROR * known.span
        and abs(known.speed_change) < SPEED_GATE + _MOST_RELATIVE_ACCEL * known.span
    )


@formula
def is_remembered(known: Record, time: float) -> bool:
    """Whether an object that this scan lacks may yet come back."""
    age: float = time - known.time
    if not is_awaited(known):
        return known.scans >= PROVING_SCANS and age <= COAST_TIME / 4
    stands = known.ego_speed + known.rel_speed < MOVING_SPEED
    return age <= (_STANDING_MEMORY if stands else COAST_TIME)


@formula
def gate_of(known: Record, time: float, ego_speed: float) -> Gate:
    seen, age = known.seen, time - known.time
    rel_speed = known.rel_speed + known.ego_speed - ego_speed
    # Unseen, it may have braked or swerved, but a gate that grew for ever would fit anything.
    unseen = min(age, COAST_TIME / 2)
    reach = GAP_GATE + _GAP_GATE_SHARE * seen.forward + MAX_DECEL / 4 * unseen * age
    has_speed = not isnan(seen.rel_speed)
    if not (has_speed or known.span):
        reach += FASTEST_CLOSING * age
    return Gate(
        seen.forward + (known.rel_speed + rel_speed) / 2 * age,
        seen.left,
        rel_speed if has_speed else nan,
        reach,
        SAME_LEFT + _UNSEEN_SWERVE * unseen,
        1.5 * SPEED_GATE + _UNSEEN_ACCEL * unseen,
    )


@formula
def pass_on_history(lost: Record, other: Record) -> None:
    """If `other` appeared just as `lost` went missing, and near to it, it may be the same car."""
    gate, seen = gate_of(lost, other.time, other.ego_speed), other.seen
    reach = gate.forward_reach + _STAMP_ERROR * abs(lost.rel_speed)
    if (
        0 < other.first_time - lost.time < COAST_TIME / 2
        and abs(seen.forward - gate.forward) < reach
        and abs(seen.left - gate.left) < gate.left_reach
        and not abs(seen.rel_speed - gate.rel_speed) > gate.speed_reach  # Either may be NaN.
    ):
        other.scans_moving = max(other.scans_moving, lost.scans_moving)
        other.has_led |= lost.has_led


@formula
def smooth_offset(known: Record, offset: float, time: float) -> float:
    """Take its metres to the left of the lane's centre, before `update`. Returns their rate."""
    share = 1 - exp((known.time - time) / _SIDEWAYS_TIME) if known.scans else 1.0
    known.offset = blend(known.offset, offset, share)
    known.earlier_offset = blend(known.earlier_offset, known.offset, share)
    return float(known.offset - known.earlier_offset) / _SIDEWAYS_TIME


@formula
def update(known: Record, seen: Record, time: float, ego_speed: float, in_lane: bool) -> None:
    age = time - known.time
    _add_motion(known, seen, age)
    known.score = existence.after_hit(known.score, age * known.in_lane) if in_lane else 0.0
    known.seen, known.time, known.ego_speed, known.in_lane = seen, time, ego_speed, in_lane
    known.has_led &= abs(known.offset) < _NEXT_LANE
    known.furthest = max(known.furthest, seen.forward)
    known.scans += 1
    known.scans_trusted = known.scans_trusted + 1 if seen.trusted else 0


@formula
def _add_motion(known: Record, seen: Record, age: float) -> None:
    last, kept = known.seen, exp(-age / _MOTION_TIME)
    moved, speed_change = seen.forward - last.forward, seen.rel_speed - last.rel_speed
    known.span = kept * known.span + age
    known.moved = kept * known.moved + moved
    known.gap_residual *= kept
    known.speed_change *= kept
    if not isnan(speed_change):
        known.gap_residual += moved - age * (seen.rel_speed + last.rel_speed) / 2
        known.speed_change += speed_change
    if not isnan(seen.rel_speed):
        known.rel_speed = seen.rel_speed
    elif known.span:
        known.rel_speed = known.moved / known.span


@formula
def count_moving(known: Record, speed_margin: float) -> None:
    """After `update`. What stands may seem to move at `speed_margin` times the ego's speed."""
    if has_moved(known):
        return
    seen = known.seen
    # By its range rate, what stands off to the side closes more slowly than the ego drives.
    slant = 1 - seen.forward / hypot(seen.forward, seen.left)
    least = MOVING_SPEED + (speed_margin + slant) * known.ego_speed
    if isnan(seen.rel_speed):
        least += _DISTANCE_NOISE / 4 / known.span if known.span else inf
    known.scans_moving = known.scans_moving + 1 if known.ego_speed + known.rel_speed > least else 0
