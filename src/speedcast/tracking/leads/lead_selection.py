"""Picks the lead, and the car ahead of it, among a radar's objects.

Each scan goes through the steps of `LeadSelector.select`:

1. `lane` finds where the lane runs, and so how far each object is from its centre.
2. `matching` pairs the detections near the lane with the `objects` that are being followed. A car
   that goes missing passes on what is known of it to an object that appears in its place.
3. The lead is the nearest object that is in the lane (`_is_in_lane`) and counts as a car
   (`_can_lead`). The second lead is the next one that is no echo of it (`second_lead`).
4. With no lead, the road is empty only if nothing speaks against that (`_is_road_empty`).
   Otherwise the scan is no measurement, and after a few of those the warning is not ready.

Only the chosen objects' gaps and speeds go on to `lead_tracker`, which confirms, doubts and drops
a lead just as for a sensor that gives a gap. `hazard` then says when the warning is ready.
"""

from __future__ import annotations

from math import copysign, inf, isnan

import numpy as np

from speedcast.findings import Finding, Findings
from speedcast.signals import NO_LEAD, Sample
from speedcast.tracking.leads import matching
from speedcast.tracking.leads.blockage import Blockage
from speedcast.tracking.leads.existence import CANDIDATE_SCORE, COAST_TIME, bumper_zone
from speedcast.tracking.leads.lane import ENTER_LANE, LEAVE_LANE, Lane, Source
from speedcast.tracking.leads.objects import MOVING_SPEED, TrackedObject
from speedcast.tracking.leads.path_lane import Pose
from speedcast.tracking.leads.recent_samples import RecentSamples
from speedcast.tracking.leads.scan import Detection, Scan
from speedcast.tracking.leads.second_lead import EchoFilter
from speedcast.tracking.stamp_gate import StampGate

_NEARBY = 8.0  # m from the lane's centre. Objects further out are not followed at all.
_MOST_OBJECTS = 64  # Of a point cloud, only the points nearest to the lane's centre are followed.
_FIRST_STEP = 60.0  # s before the first scan: long enough for every average to start from it.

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

_NOTABLE_BLINDNESS = 3.0  # s. Less is a dropout: the warning is not ready, but nobody need act.
_BLOCKED = Finding(
    "tracks",
    "blocked",
    "tracks: every object vanished at once, and none has come since: the sensor may be blind",
)


class LeadSelector:
    """The two nearest persistent objects in the ego's lane."""

    def __init__(self, axle: float = 0.0, expects_yaw_rate: bool = False) -> None:
        self.findings = Findings()
        self.lane = Lane(axle, expects_yaw_rate, self.findings)
        self._speeds = RecentSamples("ego_speed")
        self._stamps = StampGate()
        self._time = 0.0  # Of the last scan, on a clock of our own that never jumps.
        self._speed = 0.0  # The ego's, at that scan.
        self._objects: list[TrackedObject] = []
        self._lead: TrackedObject | None = None
        self._lead2: TrackedObject | None = None
        self._echoes = EchoFilter()
        self._blockage = Blockage()

    def note(self, signal: str, time: float, value: float) -> None:
        """Take an `ego_speed` or a `yaw_rate` (rad/s, positive to the left)."""
        if signal == "ego_speed":
            self._speeds.add(time, value)
        elif signal == "yaw_rate":
            self.lane.yaw_rates.add(time, value)

    def speed_at(self, time: float) -> float | None:
        """The ego's speed at a scan's own time."""
        return self._speeds.at(time)

    @np.errstate(all="ignore")  # An absurd number fails every comparison, and so drops out.
    def select(self, stamp: float, scan: Scan, pose: Pose | None = None) -> Sample | None:
        """Both leads' gaps and relative speeds, NO_LEAD, or None if this scan cannot tell.

        `pose` is the ego's at `stamp`, in the frame of the paths that `lane.path` is given.
        """
        speed, last_stamp = self.speed_at(stamp), self._stamps.time
        if speed is None or not self._stamps.admit(stamp):
            return None
        self._speed = speed
        step = self._elapsed(stamp - last_stamp, scan)
        self._time += step
        self._blockage.update(step, scan)
        self.findings.report(_BLOCKED, self._blockage.blind_for > _NOTABLE_BLINDNESS)
        self.lane.update(stamp, step, speed, scan, self._lead.seen if self._lead else None, pose)
        self._follow(step, scan)
        self._pass_on_histories()

        in_lane = [o for o in self._objects if o.in_lane and self._time - o.time <= _HAND_OVER]
        cars = [known for known in in_lane if self._can_lead(known)]
        self._lead = lead = _nearest(cars, self._lead)
        if lead is None:
            self._lead2 = None
            is_empty = self._is_road_empty(in_lane, scan)
            return Sample(stamp, gap=NO_LEAD, lead2_gap=NO_LEAD) if is_empty else None
        lead.has_led = True
        if lead.time != self._time:
            return None  # This scan lacks the lead.
        self._lead2 = self._second_lead(self._echoes.other_cars(lead, cars))
        return self._sample(stamp, lead, self._lead2)

    def _elapsed(self, step: float, scan: Scan) -> float:
        """The seconds since the last scan, from the `step` between their stamps.

        After a jump, the objects tell whether so much time has passed or the clock was set.
        """
        if not self._stamps.jumped:
            return _FIRST_STEP if isnan(step) else step

        def recognised(seconds: float) -> int:
            time = self._time + seconds
            gates = [o.gate(time, self._speed) for o in self._objects if o.is_remembered(time)]
            return sum(map(bool, matching.candidates(gates, self._near_lane(scan)[0])))

        self._blockage.forget()
        unbroken = 2 * self._stamps.period  # One scan was dropped.
        if step < 0 or recognised(unbroken) > recognised(step):
            return unbroken
        return min(step, _FIRST_STEP)

    def _near_lane(self, scan: Scan) -> tuple[Scan, list[float]]:
        """The detections that are worth following, with their offsets from the lane's centre."""
        if not scan.size:
            return scan, []
        offsets = self.lane.offsets(scan)
        distances = np.abs(offsets)
        near = ((scan.forward > 0) & (distances < _NEARBY)).nonzero()[0]
        if len(near) > _MOST_OBJECTS:
            near = near[distances[near].argpartition(_MOST_OBJECTS)[:_MOST_OBJECTS]]
        return scan if len(near) == scan.size else scan.select(near), offsets[near].tolist()

    def _follow(self, step: float, scan: Scan) -> None:
        time, speed = self._time, self._speed
        scan, offsets = self._near_lane(scan)
        detections = scan.detections()
        if step > COAST_TIME / 2:
            self._objects = [known for known in self._objects if known.is_remembered(time)]
        # The freshest pick first, and of those the lead, so that it survives its own duplicate.
        objects = sorted(self._objects, key=lambda known: (-known.time, known is not self._lead))
        chosen, unmatched = matching.assign([known.gate(time, speed) for known in objects], scan)
        self._objects = []
        for known, number in zip(objects, chosen, strict=True):
            if number is not None:
                self._update(known, detections[number], offsets[number])
            if number is not None or known.is_remembered(time):
                self._objects.append(known)

        unmatched.sort(key=lambda number: detections[number].forward)
        new = [TrackedObject(detections[number], time, speed) for number in unmatched]
        kept = list(range(len(new)))
        if len(new) > 1:
            kept = matching.distinct([o.gate(time, speed) for o in new], scan.select(unmatched))
        for place in kept:
            self._update(new[place], new[place].seen, offsets[unmatched[place]])
            self._objects.append(new[place])

    def _pass_on_histories(self) -> None:
        """One poor bearing, distance or stamp makes a new object of a car that is being followed.

        If that car has stopped, only the old object knows that it is one.
        """
        for lost in self._objects:
            if lost.time < self._time and lost.is_awaited:
                for other in self._objects:
                    if other.in_lane and lost.may_have_become(other):
                        other.inherit(lost)

    def _update(self, known: TrackedObject, seen: Detection, offset: float) -> None:
        in_lane = self._is_in_lane(known, seen, offset)
        known.update(seen, self._time, self._speed, self.lane.roadside.speed_margin, in_lane)

    def _is_in_lane(self, known: TrackedObject, seen: Detection, offset: float) -> bool:
        is_on_path = self.lane.source is Source.PATH
        if is_on_path and known is self._lead and known.has_moved:
            # A path round the lead does not take it away while the driver still heads for it.
            offset = min(offset, self.lane.course_offset(seen), key=abs)
        known.note_offset(offset, self._time)
        is_chosen = known is self._lead or known is self._lead2
        if abs(offset) >= (LEAVE_LANE if is_chosen else ENTER_LANE):
            return False
        if is_on_path and not known.has_moved:
            return True  # Neither it nor the path moves, so any sideways speed is noise.
        return not _is_being_passed(known, seen, offset)

    def _can_lead(self, known: TrackedObject) -> bool:
        is_real = known.is_confirmed and known.score >= CANDIDATE_SCORE and known.is_possible
        if not is_real or self._is_at_bumper(known):
            return False
        if known.has_moved or known.is_trusted:
            return True
        in_slow_traffic = self._speed < _SLOW and known.seen.forward < _STANDING_RANGE
        return (known.has_led or in_slow_traffic) and abs(self.lane.course.bend) < _SHARP_TURN

    def _is_at_bumper(self, known: TrackedObject) -> bool:
        """A car followed in from further out is real, while it closes or the ego creeps."""
        zone = bumper_zone(self._speed)
        approached = known.furthest > zone and (self._speed < _SLOW or known.rel_speed < -_CLOSING)
        return known.seen.forward < zone and not approached

    def _second_lead(self, cars: list[TrackedObject]) -> TrackedObject | None:
        surely_ahead = [
            car
            for car in cars
            if car.seen.forward < _LEAD2_RANGE and self.lane.surely_holds(car.seen, self._speed)
        ]
        return _nearest(surely_ahead, self._lead2)

    def _is_road_empty(self, in_lane: list[TrackedObject], scan: Scan) -> bool:
        """`in_lane` are the objects in the lane, none of which can lead."""
        if self._blockage.blind_for or self.lane.source is Source.LEAD:
            return False
        if any(map(self._may_be_a_car, in_lane)):
            return False
        if not scan.size:
            return True
        suspects = np.isnan(scan.left)  # Something is there, and may be anywhere across the road.
        if not self.lane.is_known:
            margin = self.lane.roadside.speed_margin
            stands = scan.rel_speed < MOVING_SPEED - (1 - margin) * self._speed
            suspects |= self.lane.might_hold(scan, self._speed) & ~stands
        return not np.count_nonzero(scan.forward[suspects] > bumper_zone(self._speed))

    def _may_be_a_car(self, known: TrackedObject) -> bool:
        if self._is_at_bumper(known):
            return self._speed < MOVING_SPEED  # In a queue it may be one after all.
        return not known.is_confirmed or known.scans_moving > 0

    def _sample(self, stamp: float, lead: TrackedObject, lead2: TrackedObject | None) -> Sample:
        lead2_gap, lead2_rel_speed = None, None  # A second lead that this scan lacks is unmeasured.
        if lead2 is None:
            lead2_gap = NO_LEAD
        elif lead2.time == self._time:
            lead2_gap, lead2_rel_speed = lead2.seen.forward, _reported_speed(lead2)
        return Sample(
            stamp,
            gap=lead.seen.forward,
            rel_speed=_reported_speed(lead),
            lead2_gap=lead2_gap,
            lead2_rel_speed=lead2_rel_speed,
        )


def _is_being_passed(known: TrackedObject, seen: Detection, offset: float) -> bool:
    contact = seen.forward / -known.rel_speed if known.rel_speed < 0 else inf
    outward = known.sideways_speed * copysign(1.0, offset)
    will_have_left = abs(offset) + outward * min(contact, _FORESIGHT) > LEAVE_LANE
    is_off_centre = abs(offset) > max(_CENTRED, _CENTRED_BEARING * seen.forward)
    return contact < _PASSING_TIME and is_off_centre and will_have_left


def _reported_speed(known: TrackedObject) -> float | None:
    return None if isnan(known.seen.rel_speed) else known.seen.rel_speed


def _nearest(cars: list[TrackedObject], chosen: TrackedObject | None) -> TrackedObject | None:
    return min(
        cars, key=lambda car: car.seen.forward - _TAKE_OVER_MARGIN * (car is chosen), default=None
    )
