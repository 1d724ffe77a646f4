"""Which of the objects that are followed are in the lane, count as cars, and are the leads."""

from __future__ import annotations

from math import copysign, inf, nan
from typing import NamedTuple

from speedcast.compiled import Record, formula, jit_fixed
from speedcast.tracking.leads.existence import CANDIDATE_SCORE, bumper_zone
from speedcast.tracking.leads.lane import ENTER_LANE, LEAVE_LANE, LaneShape, heading_offset
from speedcast.tracking.leads.matching import NONE
from speedcast.tracking.leads.objects import (
    MOVING_SPEED,
    PROVING_SCANS,
    Lead,
    count_moving,
    has_moved,
    is_awaited,
    is_possible,
    pass_on_history,
    smooth_offset,
    update,
)
from speedcast.tracking.leads.second_lead import mark_other_cars

# A car is being passed if it is soon reached, off centre, and on its way out of the lane.
_PASSING_TIME = 6.0  # s to contact.
_CENTRED = 0.5  # m from the lane's centre,
_CENTRED_BEARING = 0.014  # or rad, if that is more. A far car's bearing wanders by about as much.
_FORESIGHT = 2.0  # s for which its sideways speed is trusted to last.

# A radar cannot tell a parked car from a bridge, so what never moved counts only in slow traffic.
_SLOW = 5.0  # m/s
_STANDING_RANGE = 40.0  # m
_SHARP_TURN = 0.04  # 1/m. In a sharper one the course sweeps over kerbs and parked cars.

_HAND_OVER = 0.5  # s for which an unseen lead keeps the place from the car beyond it.
_TAKE_OVER_MARGIN = 2.0  # m by which another object must be nearer than the lead to replace it.
_CLOSING = 0.5  # m/s. What closes faster at the bumper is no dirt on it.
_LEAD2_RANGE = 130.0  # m. Further off, one lane cannot be told from the next.


class Choice(NamedTuple):
    lead: Lead
    lead2: Lead
    has_suspect: bool
    """There is no lead, but something in the lane may yet turn out to be a car."""


_NOBODY = Lead(False, False, nan, nan, nan)
NO_CHOICE = Choice(_NOBODY, _NOBODY, False)


@jit_fixed
def choose_leads(
    objects: Record, detections: Record, lane: LaneShape, time: float, speed: float, margin: float
) -> Choice:
    """Update each object from its `match`, and choose. `margin` is the speedometer's."""
    for known in objects:
        if known.match != NONE:
            seen = detections[known.match]
            update(known, seen, time, speed, _is_in_lane(known, seen, lane, time))
            count_moving(known, margin)

    # One poor bearing, distance or stamp makes a new object of a car that is being followed. If
    # that car has stopped, only the old object knows that it is one.
    for lost in objects:
        if lost.time < time and is_awaited(lost):
            for other in objects:
                if other.in_lane:
                    pass_on_history(lost, other)

    has_suspect = False
    for known in objects:
        is_ahead = known.in_lane and time - known.time <= _HAND_OVER
        known.may_lead = is_ahead and _can_lead(known, speed, lane.bend)
        has_suspect |= is_ahead and _may_be_a_car(known, speed)
    first = _choose_nearest(objects, objects["may_lead"], objects["is_lead"])
    if first == NONE:
        for known in objects:
            known.is_lead2 = False
        return Choice(_NOBODY, _NOBODY, has_suspect)
    lead = objects[first]
    lead.has_led = True
    if lead.time != time:
        return Choice(_as_lead(lead, time), _NOBODY, False)

    mark_other_cars(objects, lead)
    for known in objects:
        offset = 0.0 if lane.is_path else heading_offset(lane, known.seen, lane.least_bend)
        known.may_be_lead2 &= abs(offset) < LEAVE_LANE and known.seen.forward < _LEAD2_RANGE
    second = _choose_nearest(objects, objects["may_be_lead2"], objects["is_lead2"])
    lead2 = _NOBODY if second == NONE else _as_lead(objects[second], time)
    return Choice(_as_lead(lead, time), lead2, False)


@formula
def _is_in_lane(known: Record, seen: Record, lane: LaneShape, time: float) -> bool:
    offset = seen.offset
    if lane.is_path and known.is_lead and has_moved(known):
        # A path round the lead does not take it away while the driver still heads for it.
        ahead = heading_offset(lane, seen, lane.bend)
        offset = ahead if abs(ahead) < abs(offset) else offset
    outward_speed = smooth_offset(known, offset, time) * copysign(1.0, offset)
    if abs(offset) >= (LEAVE_LANE if known.is_lead or known.is_lead2 else ENTER_LANE):
        return False
    if lane.is_path and not has_moved(known):
        return True  # Neither it nor the path moves, so any sideways speed is noise.
    contact = seen.forward / -known.rel_speed if known.rel_speed < 0 else inf
    will_have_left = abs(offset) + outward_speed * min(contact, _FORESIGHT) > LEAVE_LANE
    is_off_centre = abs(offset) > max(_CENTRED, _CENTRED_BEARING * seen.forward)
    is_being_passed = contact < _PASSING_TIME and is_off_centre and will_have_left
    return not is_being_passed


@formula
def _can_lead(known: Record, speed: float, bend: float) -> bool:
    is_real = known.scans >= PROVING_SCANS and known.score >= CANDIDATE_SCORE and is_possible(known)
    if not is_real or _is_at_bumper(known, speed):
        return False
    if has_moved(known) or known.scans_trusted >= PROVING_SCANS:
        return True
    in_slow_traffic = speed < _SLOW and known.seen.forward < _STANDING_RANGE
    return (known.has_led or in_slow_traffic) and abs(bend) < _SHARP_TURN


@formula
def _may_be_a_car(known: Record, speed: float) -> bool:
    if _is_at_bumper(known, speed):
        return speed < MOVING_SPEED  # In a queue it may be one after all.
    return bool(known.scans < PROVING_SCANS or known.scans_moving > 0)


@formula
def _is_at_bumper(known: Record, speed: float) -> bool:
    """A car followed in from further out is real, while it closes or the ego creeps."""
    zone = bumper_zone(speed)
    approached = known.furthest > zone and (speed < _SLOW or known.rel_speed < -_CLOSING)
    return known.seen.forward < zone and not approached


@formula
def _choose_nearest(objects: Record, is_eligible: Record, is_chosen: Record) -> int:
    """The number of the nearest eligible object, which alone is then marked in `is_chosen`."""
    nearest, least = NONE, inf
    for number in range(len(objects)):
        distance = objects[number].seen.forward - (_TAKE_OVER_MARGIN if is_chosen[number] else 0.0)
        is_chosen[number] = False
        if is_eligible[number] and distance < least:
            nearest, least = number, distance
    if nearest != NONE:
        is_chosen[nearest] = True
    return nearest


@formula
def _as_lead(known: Record, time: float) -> Lead:
    return Lead(True, known.time == time, known.seen.forward, known.seen.left, known.seen.rel_speed)
