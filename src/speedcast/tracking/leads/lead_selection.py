"""Picks the lead, and the car ahead of it, among a radar's objects."""

from __future__ import annotations

from collections.abc import Iterable
from math import copysign, inf, isfinite

from speedcast.signals import NO_LEAD, Sample
from speedcast.tracking.leads.course import TURNING_SPEED, Course
from speedcast.tracking.leads.existence import COAST_TIME, CONFIRMED, bumper_zone
from speedcast.tracking.leads.objects import MOVING, Detection, TrackedObject
from speedcast.tracking.leads.second_lead import EchoFilter

# m from the course. Lanes are about 3.6 m wide, and the band between the two stops a car on the
# lane marking from flickering in and out.
_ENTER_LANE, _LEAVE_LANE = 1.5, 1.9
# A car that is reached within the first figure, in s, is being passed if it is further off centre
# than the second, in m, and will have left the lane within the third, in s.
_PASSING_TIME, _CENTRED, _FORESIGHT = 6.0, 0.5, 2.0
_NEARBY = 8.0  # m from the course. Objects further out are not followed at all.
_MOST_OBJECTS = 64  # Of a point cloud, only the points nearest to the course are followed.
_HAND_OVER = 0.5  # s for which an unseen lead keeps the place from the car beyond it.
_TAKE_OVER_MARGIN = 2.0  # m by which another object must be nearer than the lead to replace it.
# A radar cannot tell a parked car from a bridge, so what never moved counts only in slow traffic:
# under these m/s for a new lead and for the present one, and within these m.
_SLOW, _STILL_SLOW, _STANDING_RANGE = 5.0, 8.0, 40.0
# 1/m. In a sharper turn the course sweeps over kerbs and parked cars, and will soon straighten.
_SHARP_TURN = 0.04
_CLOSING = 0.5  # m/s
# rad/s and m. The second lead is far, where a yaw-rate sensor's bias of 0.5 deg/s moves the course
# by half a lane. So it must be in the lane with that much less bend too, and not too far to tell.
_YAW_RATE_BIAS, _LEAD2_RANGE = 0.009, 130.0
_BLIND = "yaw_rate has fallen silent, so the lane is guessed from the lead"


class LeadSelector:
    """The two nearest persistent objects in the ego's lane."""

    def __init__(self, trust_stationary: bool = False, axle: float = 0.0) -> None:
        self.findings: list[str] = []
        """What is suspect about the object list, for the diagnostics."""
        self._trust_stationary, self._course = trust_stationary, Course(axle)
        self._time = -inf
        self._objects: list[TrackedObject] = []
        self._lead: TrackedObject | None = None
        self._lead2: TrackedObject | None = None
        self._echoes = EchoFilter()

    def note(self, signal: str, time: float, value: float) -> None:
        """Take an `ego_speed` or a `yaw_rate` (rad/s, positive to the left)."""
        self._course.note(signal, time, value)

    def speed_at(self, time: float) -> float | None:
        """The ego's speed at a scan's own time."""
        return self._course.at("ego_speed", time)

    def select(self, time: float, scan: Iterable[Detection]) -> Sample | None:
        """Both leads' gaps and relative speeds, NO_LEAD, or None if this scan cannot tell."""
        speed, step, course = self.speed_at(time), time - self._time, self._course
        if speed is None or not isfinite(time) or -COAST_TIME / 2 < step <= 0:
            return None  # Or it is out of order, or repeated.
        if step < 0:
            step, self._objects = inf, []
        self._time = time
        course.update(time, step, speed, self._lead.seen if self._lead else None)
        if course.is_blind != (_BLIND in self.findings):
            (self.findings.append if course.is_blind else self.findings.remove)(_BLIND)
        self._follow(time, step, speed, scan)
        in_lane = [o for o in self._objects if o.in_lane and time - o.time <= _HAND_OVER]
        cars = [known for known in in_lane if self._can_lead(known, speed)]
        self._lead = lead = _nearest(cars, self._lead)
        if lead is None:
            self._lead2 = None
            if course.is_blind or any(_is_undecided(known, speed) for known in in_lane):
                return None
            return Sample(time, gap=NO_LEAD, lead2_gap=NO_LEAD)
        if lead.time != time:
            return None
        self._lead2 = lead2 = self._second_lead(self._echoes.other_cars(lead, cars), speed)
        seen = lead2.seen if lead2 and lead2.time == time else None
        return Sample(
            time,
            gap=lead.seen.forward,
            rel_speed=lead.seen.rel_speed,
            lead2_gap=seen.forward if seen else None if lead2 else NO_LEAD,
            lead2_rel_speed=seen.rel_speed if seen else None,
        )

    def _second_lead(self, cars: list[TrackedObject], speed: float) -> TrackedObject | None:
        course, doubt = self._course, _YAW_RATE_BIAS / max(speed, TURNING_SPEED)
        least_bend = copysign(max(abs(course.bend) - doubt, 0.0), course.bend)
        surely_ahead = [
            car
            for car in cars
            if car.seen.forward < _LEAD2_RANGE
            and abs(course.offset(car.seen, least_bend)) < _LEAVE_LANE
        ]
        return _nearest(surely_ahead, self._lead2)

    def _follow(self, time: float, step: float, speed: float, scan: Iterable[Detection]) -> None:
        def offset(seen: Detection) -> float:
            return abs(self._course.offset(seen, self._course.bend))

        def update(known: TrackedObject, seen: Detection) -> None:
            edge = _LEAVE_LANE if known in (self._lead, self._lead2) else _ENTER_LANE
            left = self._course.offset(seen, self._course.bend)
            outward = known.sideways(left, time) * copysign(1.0, left)
            contact = seen.forward / -known.rel_speed if known.rel_speed < 0 else inf
            passing = contact < _PASSING_TIME and abs(left) > _CENTRED
            passing = passing and abs(left) + outward * min(contact, _FORESIGHT) > _LEAVE_LANE
            known.update(seen, time, speed, abs(left) < edge and not passing)

        nearby = [
            seen
            for seen in scan
            if seen.forward > 0 and offset(seen) < _NEARBY and isfinite(seen.rel_speed or 0.0)
        ]
        if len(nearby) > _MOST_OBJECTS:
            nearby = sorted(nearby, key=offset)[:_MOST_OBJECTS]
        objects: list[TrackedObject] = []
        # The freshest pick first, and of those the lead, so that it survives its own duplicate.
        for known in sorted(self._objects, key=lambda o: (-o.time, o is not self._lead)):
            gone = step > COAST_TIME / 2 and not known.is_remembered(time)
            mismatches = [] if gone else [known.mismatch(seen, time, speed) for seen in nearby]
            best = min(mismatches, default=1.0)
            if best < 1:
                update(known, nearby[mismatches.index(best)])
                nearby = [seen for seen, off in zip(nearby, mismatches, strict=True) if off >= 1]
            elif not known.is_remembered(time):
                continue
            objects.append(known)
        new: list[TrackedObject] = []
        for seen in sorted(nearby, key=lambda seen: seen.forward):
            if all(other.mismatch(seen, time, speed) >= 1 for other in new):
                new.append(TrackedObject(seen, time, speed))
                update(new[-1], seen)
        self._objects = objects + new

    def _can_lead(self, known: TrackedObject, speed: float) -> bool:
        if not (known.is_confirmed and known.score >= CONFIRMED and known.is_possible):
            return False
        if _is_at_bumper(known, speed):
            return False
        slow = speed < (_STILL_SLOW if known in (self._lead, self._lead2) else _SLOW)
        slow = slow and abs(self._course.bend) < _SHARP_TURN
        standing_counts = self._trust_stationary or (slow and known.seen.forward < _STANDING_RANGE)
        return known.has_moved or standing_counts


def _nearest(cars: list[TrackedObject], chosen: TrackedObject | None) -> TrackedObject | None:
    return min(
        cars, key=lambda car: car.seen.forward - _TAKE_OVER_MARGIN * (car is chosen), default=None
    )


def _is_at_bumper(known: TrackedObject, speed: float) -> bool:
    """A car that was followed in from further out is real, while it closes or the ego creeps."""
    zone = bumper_zone(speed)
    approached = known.furthest > zone and (speed < _SLOW or known.rel_speed < -_CLOSING)
    return known.seen.forward < zone and not approached


def _is_undecided(known: TrackedObject, speed: float) -> bool:
    """Whether an object in the lane that is no lead still forbids calling the road empty."""
    if _is_at_bumper(known, speed):
        return speed < MOVING  # In a queue it may be a car after all.
    return not known.is_confirmed or known.scans_moving > 0
