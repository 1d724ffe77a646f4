"""Picks the lead among a radar's objects."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from math import exp, isfinite
from typing import NamedTuple

from speedcast.signals import NO_LEAD, Sample

# Lanes are about 3.6 m wide. The band between the two distances from the path stops a car on
# the lane marking from flickering in and out.
ENTER_PATH, LEAVE_PATH = 1.5, 1.9
NEARBY = 8.0
"""Objects further than this from the path are not followed at all."""
CONFIRMING_SCANS = 3
COAST_TIME = 0.5
TAKE_OVER_MARGIN = 2.0
"""How much nearer than the lead another object must be to replace it."""

# Two reports closer than this are one object: radars move a car between slots, or fill two.
SAME_FORWARD, SAME_LEFT, SAME_SPEED = 2.5, 1.3, 3.0

# A radar cannot tell a parked car from a bridge, so what never moved counts only in slow traffic.
SLOW, STILL_SLOW, STANDING_RANGE = 5.0, 8.0, 40.0
MOVING = 1.5
SPEEDOMETER_ERROR = 0.08

# On a straight freeway a driver's corrections reach 1 deg/s for a second, which would swing the
# path by a lane at 70 m. So the path follows a slow average unless the bend is clearly another.
QUICK_BEND_TIME, SLOW_BEND_TIME = 0.3, 2.0
STEERING_WOBBLE = 0.0008
"""In curvature, 1/m."""
MIN_TURNING_SPEED = 2.0
"""Below this, yaw rate over speed says nothing about the road's bend."""


class Detection(NamedTuple):
    """An object in one scan: metres from the front bumper, and its speed minus the ego's."""

    forward: float
    left: float
    rel_speed: float


@dataclass(eq=False, slots=True)
class _Object:
    seen: Detection
    time: float
    scans: int = 0
    scans_in_path: int = 0
    scans_moving: int = 0

    def mismatch(self, other: Detection, time: float) -> float:
        """Under 1 if `other` can be this object."""
        forward, left, rel_speed = self.seen
        age = time - self.time
        return max(
            abs(forward + rel_speed * age - other.forward) / (SAME_FORWARD + 0.02 * forward),
            abs(left - other.left) / (SAME_LEFT + 2.0 * age),
            abs(rel_speed - other.rel_speed) / (SAME_SPEED + 5.0 * age),
        )


class LeadSelector:
    """The nearest persistent object in the ego's path. Needs no track numbers from the radar."""

    def __init__(self) -> None:
        self._speed = self._yaw_rate = self._quick_bend = self._slow_bend = 0.0
        self._knows_speed = False
        self._time: float | None = None
        self._objects: list[_Object] = []
        self._lead: _Object | None = None

    def note(self, signal: str, value: float) -> None:
        """Take the latest `ego_speed` or `yaw_rate` (rad/s, positive to the left)."""
        if signal == "ego_speed" and abs(value) < 150.0:
            self._speed, self._knows_speed = value, True
        elif signal == "yaw_rate" and abs(value) < 3.0:
            self._yaw_rate = value

    def select(self, time: float, scan: Iterable[Detection]) -> Sample | None:
        """The lead's gap and relative speed, NO_LEAD, or None if this scan cannot tell."""
        if not self._knows_speed or not isfinite(time):
            return None
        if self._time is not None and -COAST_TIME < time - self._time <= 0:
            return None  # Late or repeated.
        bend = self._bend(time)
        nearby = [
            seen
            for seen in scan
            if isfinite(sum(seen)) and seen.forward > 0 and _off_path(seen, bend) < NEARBY
        ]
        self._follow(time, nearby, bend)
        self._lead = lead = self._nearest()
        if lead is None:
            undecided = any(
                0 < o.scans_in_path == o.scans < CONFIRMING_SCANS for o in self._objects
            )
            return None if undecided else Sample(time, gap=NO_LEAD)
        if lead.time != time:
            return None
        return Sample(time, gap=lead.seen.forward, rel_speed=lead.seen.rel_speed)

    def _bend(self, time: float) -> float:
        """The path's curvature in 1/m."""
        bend = self._yaw_rate / self._speed if self._speed > MIN_TURNING_SPEED else 0.0
        if self._time is not None and 0 < (step := time - self._time) <= 2 * COAST_TIME:
            quick = bend + (self._quick_bend - bend) * exp(-step / QUICK_BEND_TIME)
            slow = bend + (self._slow_bend - bend) * exp(-step / SLOW_BEND_TIME)
        else:
            quick, slow, self._objects = bend, bend, []
        self._time, self._quick_bend = time, quick
        self._slow_bend = min(max(slow, quick - STEERING_WOBBLE), quick + STEERING_WOBBLE)
        return self._slow_bend

    def _follow(self, time: float, scan: list[Detection], bend: float) -> None:
        objects: list[_Object] = []
        # The lead picks first, so that it survives when it merges with its own duplicate.
        for known in sorted(self._objects, key=lambda known: known is not self._lead):
            mismatches = [known.mismatch(seen, time) for seen in scan]
            best = min(mismatches, default=1.0)
            if best < 1:
                self._update(known, scan[mismatches.index(best)], time, bend)
                scan = [seen for seen, off in zip(scan, mismatches, strict=True) if off >= 1]
            elif known.scans < CONFIRMING_SCANS or time - known.time > COAST_TIME:
                continue
            objects.append(known)
        new: list[_Object] = []
        for seen in sorted(scan):
            if all(other.mismatch(seen, time) >= 1 for other in new):
                new.append(_Object(seen, time))
                self._update(new[-1], seen, time, bend)
        self._objects = objects + new

    def _update(self, known: _Object, seen: Detection, time: float, bend: float) -> None:
        known.seen, known.time = seen, time
        known.scans += 1
        in_path = _off_path(seen, bend) < (LEAVE_PATH if known is self._lead else ENTER_PATH)
        known.scans_in_path = known.scans_in_path + 1 if in_path else 0
        if known.scans_moving < CONFIRMING_SCANS:
            moving = self._speed + seen.rel_speed > MOVING + SPEEDOMETER_ERROR * self._speed
            known.scans_moving = known.scans_moving + 1 if moving else 0

    def _nearest(self) -> _Object | None:
        return min(
            filter(self._can_lead, self._objects),
            key=lambda known: known.seen.forward - TAKE_OVER_MARGIN * (known is self._lead),
            default=None,
        )

    def _can_lead(self, known: _Object) -> bool:
        if known.scans_in_path < CONFIRMING_SCANS:
            return False
        if known.scans_moving >= CONFIRMING_SCANS:
            return True
        oncoming = self._speed + known.seen.rel_speed < -2 * MOVING
        slow = self._speed < (STILL_SLOW if known is self._lead else SLOW)
        return slow and not oncoming and known.seen.forward < STANDING_RANGE


def _off_path(seen: Detection, bend: float) -> float:
    """The distance from the circle that the ego is driving; exact on it, and close near it."""
    forward, left, _ = seen
    return abs(left - bend * (forward * forward + left * left) / 2)
