"""Picks the lead, and the car ahead of it, among a radar's objects."""

from __future__ import annotations

from collections.abc import Iterable
from math import copysign, exp, isfinite

from speedcast.signals import NO_LEAD, Sample
from speedcast.tracking.leads.objects import CONFIRMING_SCANS, MOVING, Detection, TrackedObject
from speedcast.tracking.leads.second_lead import EchoFilter

# Lanes are about 3.6 m wide. The band between the two distances from the ego's course stops a car
# on the lane marking from flickering in and out.
ENTER_LANE, LEAVE_LANE = 1.5, 1.9
NEARBY = 8.0
"""Objects further than this from the course are not followed at all."""
MOST_OBJECTS = 64
"""Of a point cloud, only so many points are followed: those nearest to the course."""
COAST_TIME = 0.5
TAKE_OVER_MARGIN = 2.0
"""How much nearer than the lead another object must be to replace it."""

# A radar cannot tell a parked car from a bridge, so what never moved counts only in slow traffic.
SLOW, STILL_SLOW, STANDING_RANGE = 5.0, 8.0, 40.0

# Spray, snow and the ego's own bumper give returns that travel along just ahead of the sensor.
# Nobody follows that closely, and the faster the less so.
BUMPER, BUMPER_AT_SPEED, BUMPER_TIME = 1.0, 2.5, 0.1
CLOSING = 0.5

# On a straight freeway a driver's corrections reach 1 deg/s for a second, which would swing the
# course by a lane at 70 m. So it follows a slow average unless the bend is clearly another.
QUICK_BEND_TIME, SLOW_BEND_TIME = 0.3, 2.0
STEERING_WOBBLE = 0.0008
"""In curvature, 1/m."""
MIN_TURNING_SPEED = 2.0
"""Below this, yaw rate over speed says nothing about the road's bend."""

# The second lead is far, where a yaw-rate sensor's bias of 0.5 deg/s moves the course by half a
# lane. So it must be in the lane with that much less bend too, and not too far to tell.
YAW_RATE_BIAS, LEAD2_RANGE = 0.009, 130.0


class LeadSelector:
    """The two nearest persistent objects in the ego's lane."""

    def __init__(self, trust_stationary: bool = False) -> None:
        self.ego_speed: float | None = None
        self.findings: list[str] = []
        """What is suspect about the object list, for the diagnostics."""
        self._trust_stationary = trust_stationary
        self._yaw_rate = self._quick_bend = self._slow_bend = 0.0
        self._time: float | None = None
        self._objects: list[TrackedObject] = []
        self._lead: TrackedObject | None = None
        self._lead2: TrackedObject | None = None
        self._echoes = EchoFilter()

    def note(self, signal: str, time: float, value: float) -> None:
        """Take the latest `ego_speed` or `yaw_rate` (rad/s, positive to the left)."""
        if signal == "ego_speed" and abs(value) < 150.0:
            self.ego_speed = value
        elif signal == "yaw_rate" and abs(value) < 3.0:
            self._yaw_rate = value

    def speed_at(self, time: float) -> float | None:
        """The ego's speed at a scan's own time."""
        return self.ego_speed

    def select(self, time: float, scan: Iterable[Detection]) -> Sample | None:
        """Both leads' gaps and relative speeds, NO_LEAD, or None if this scan cannot tell."""
        speed = self.ego_speed
        if speed is None or not isfinite(time):
            return None
        if self._time is not None and -COAST_TIME < time - self._time <= 0:
            return None  # Late or repeated.
        bend = self._bend(time, speed)
        self._follow(time, speed, scan, bend)
        in_lane = [known for known in self._objects if known.scans_in_lane]
        cars = [known for known in in_lane if self._can_lead(known, speed)]
        self._lead = lead = _nearest(cars, self._lead)
        if lead is None:
            self._lead2 = None
            if any(_is_undecided(known, speed) for known in in_lane):
                return None
            return Sample(time, gap=NO_LEAD, lead2_gap=NO_LEAD)
        if lead.time != time:
            return None
        self._lead2 = lead2 = self._second_lead(self._echoes.other_cars(lead, cars), speed, bend)
        seen = lead2.seen if lead2 and lead2.time == time else None
        return Sample(
            time,
            gap=lead.seen.forward,
            rel_speed=lead.seen.rel_speed,
            lead2_gap=seen.forward if seen else None if lead2 else NO_LEAD,
            lead2_rel_speed=seen.rel_speed if seen else None,
        )

    def _second_lead(
        self, cars: list[TrackedObject], speed: float, bend: float
    ) -> TrackedObject | None:
        doubt = YAW_RATE_BIAS / max(speed, MIN_TURNING_SPEED)
        least_bend = copysign(max(abs(bend) - doubt, 0.0), bend)
        surely_ahead = [
            car
            for car in cars
            if car.seen.forward < LEAD2_RANGE and _off_course(car.seen, least_bend) < LEAVE_LANE
        ]
        return _nearest(surely_ahead, self._lead2)

    def _bend(self, time: float, speed: float) -> float:
        """The course's curvature in 1/m."""
        bend = self._yaw_rate / speed if speed > MIN_TURNING_SPEED else 0.0
        if self._time is not None and 0 < (step := time - self._time) <= 2 * COAST_TIME:
            quick = bend + (self._quick_bend - bend) * exp(-step / QUICK_BEND_TIME)
            slow = bend + (self._slow_bend - bend) * exp(-step / SLOW_BEND_TIME)
        else:
            quick, slow, self._objects = bend, bend, []
        self._time, self._quick_bend = time, quick
        self._slow_bend = min(max(slow, quick - STEERING_WOBBLE), quick + STEERING_WOBBLE)
        return self._slow_bend

    def _follow(self, time: float, speed: float, scan: Iterable[Detection], bend: float) -> None:
        def update(known: TrackedObject, seen: Detection) -> None:
            edge = LEAVE_LANE if known in (self._lead, self._lead2) else ENTER_LANE
            known.update(seen, time, speed, _off_course(seen, bend) < edge)

        nearby = [
            seen
            for seen in scan
            if seen.forward > 0
            and _off_course(seen, bend) < NEARBY
            and isfinite(seen.rel_speed or 0.0)
        ]
        if len(nearby) > MOST_OBJECTS:
            nearby = sorted(nearby, key=lambda seen: _off_course(seen, bend))[:MOST_OBJECTS]
        objects: list[TrackedObject] = []
        # The lead picks first, so that it survives when it merges with its own duplicate.
        for known in sorted(self._objects, key=lambda known: known is not self._lead):
            mismatches = [known.mismatch(seen, time) for seen in nearby]
            best = min(mismatches, default=1.0)
            if best < 1:
                update(known, nearby[mismatches.index(best)])
                nearby = [seen for seen, off in zip(nearby, mismatches, strict=True) if off >= 1]
            elif not known.is_confirmed or time - known.time > COAST_TIME:
                continue
            objects.append(known)
        new: list[TrackedObject] = []
        for seen in sorted(nearby, key=lambda seen: seen.forward):
            if all(other.mismatch(seen, time) >= 1 for other in new):
                new.append(TrackedObject(seen, time))
                update(new[-1], seen)
        self._objects = objects + new

    def _can_lead(self, known: TrackedObject, speed: float) -> bool:
        if known.scans_in_lane < CONFIRMING_SCANS or not known.is_possible:
            return False
        if _is_at_bumper(known, speed):
            return False
        if known.has_moved:
            return True
        if speed + known.rel_speed < -2 * MOVING:  # Oncoming.
            return False
        slow = speed < (STILL_SLOW if known in (self._lead, self._lead2) else SLOW)
        return self._trust_stationary or (slow and known.seen.forward < STANDING_RANGE)


def _nearest(cars: list[TrackedObject], chosen: TrackedObject | None) -> TrackedObject | None:
    return min(
        cars, key=lambda car: car.seen.forward - TAKE_OVER_MARGIN * (car is chosen), default=None
    )


def _is_at_bumper(known: TrackedObject, speed: float) -> bool:
    """A car that was followed in from further out is real, while it closes or the ego creeps."""
    zone = min(BUMPER + BUMPER_TIME * abs(speed), BUMPER_AT_SPEED)
    approached = known.furthest > zone and (speed < SLOW or known.rel_speed < -CLOSING)
    return known.seen.forward < zone and not approached


def _is_undecided(known: TrackedObject, speed: float) -> bool:
    """Whether an object in the lane that is no lead still forbids calling the road empty."""
    if _is_at_bumper(known, speed):
        return speed < MOVING  # In a queue it may be a car after all.
    return not known.is_confirmed or known.scans_moving > 0


def _off_course(seen: Detection, bend: float) -> float:
    """The distance from the circle that the ego is driving; exact on it, and close near it."""
    forward, left = seen.forward, seen.left
    return abs(left - bend * (forward * forward + left * left) / 2)
