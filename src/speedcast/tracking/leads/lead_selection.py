"""Picks the lead, and the car ahead of it, among a radar's objects.

Each scan goes through the steps of `LeadSelector.select`:

1. `lane` finds where the lane runs, and so how far each object is from its centre.
2. `matching` pairs the detections near the lane with the `objects` that are being followed. A car
   that goes missing passes on what is known of it to an object that appears in its place.
3. `lead_choice` takes the nearest object that is in the lane and counts as a car for the lead, and
   the next one that is no echo of it (`second_lead`) for the second lead.
4. With no lead, the road is empty only if nothing speaks against that (`_is_road_empty`).
   Otherwise the scan is no measurement, and after a few of those the warning is not ready.

Only the chosen objects' gaps and speeds go on to `lead_tracker`, which confirms, doubts and drops
a lead just as for a sensor that gives a gap. `hazard` then says when the warning is ready.
"""

from __future__ import annotations

from functools import cache
from math import inf, isnan

import numpy as np

from speedcast.findings import Finding, Findings
from speedcast.interpreted import IS_INTERPRETED
from speedcast.signals import NO_LEAD, Sample
from speedcast.tracking.leads import matching
from speedcast.tracking.leads.blockage import Blockage
from speedcast.tracking.leads.existence import bumper_zone
from speedcast.tracking.leads.lane import Lane, Source
from speedcast.tracking.leads.lead_choice import NO_CHOICE, choose_leads
from speedcast.tracking.leads.objects import MOVING_SPEED, OBJECT
from speedcast.tracking.leads.path_lane import Pose
from speedcast.tracking.leads.recent_samples import RecentSamples
from speedcast.tracking.leads.scan import Scan
from speedcast.tracking.stamp_gate import StampGate

_FIRST_STEP = 60.0  # s before the first scan: long enough for every average to start from it.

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
        self._objects = np.zeros(0, OBJECT)
        self._choice = NO_CHOICE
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

    def select(self, stamp: float, scan: Scan, pose: Pose | None = None) -> Sample | None:
        """Both leads' gaps and relative speeds, NO_LEAD, or None if this scan cannot tell.

        `pose` is the ego's at `stamp`, in the frame of the paths that `lane.path` is given.
        """
        speed, last_stamp = self.speed_at(stamp), self._stamps.time
        if speed is None or not self._stamps.admit(stamp):
            return None
        self._speed = speed = float(speed)  # Compiled code takes no other type.
        step = float(self._elapsed(stamp - last_stamp, scan))
        self._time = time = self._time + step
        detections = scan.records()
        self._blockage.update(step, detections)
        self.findings.report(_BLOCKED, self._blockage.blind_for > _NOTABLE_BLINDNESS)
        lane = self.lane
        lane.update(stamp, step, speed, scan, self._choice.lead, pose)
        shape = lane.shape(speed)
        detections = lane.near(detections, shape)
        self._objects = matching.assign(self._objects, detections, time, step, speed)
        self._choice = choose_leads(
            self._objects, detections, shape, time, speed, lane.roadside.speed_margin
        )
        return self._sample(stamp, scan)

    def _elapsed(self, step: float, scan: Scan) -> float:
        """The seconds since the last scan, from the `step` between their stamps.

        After a jump, the objects tell whether so much time has passed or the clock was set.
        """
        if not self._stamps.jumped:
            return _FIRST_STEP if isnan(step) else step

        def recognised(seconds: float) -> int:
            time = float(self._time + seconds)
            detections = self.lane.near(scan.records(), self.lane.shape(self._speed))
            found = matching.assign(self._objects.copy(), detections, time, inf, self._speed)
            return int(np.count_nonzero((found["match"] != matching.NONE) & (found["scans"] > 0)))

        self._blockage.forget()
        unbroken = 2 * self._stamps.period  # One scan was dropped.
        if step < 0 or recognised(unbroken) > recognised(step):
            return unbroken
        return min(step, _FIRST_STEP)

    def _sample(self, stamp: float, scan: Scan) -> Sample | None:
        lead, lead2 = self._choice.lead, self._choice.lead2
        if not lead.exists:
            is_empty = self._is_road_empty(scan)
            return Sample(stamp, gap=NO_LEAD, lead2_gap=NO_LEAD) if is_empty else None
        if not lead.is_seen:
            return None
        lead2_gap, lead2_rel_speed = None, None  # A second lead that this scan lacks is unmeasured.
        if not lead2.exists:
            lead2_gap = NO_LEAD
        elif lead2.is_seen:
            lead2_gap, lead2_rel_speed = lead2.forward, _reported(lead2.rel_speed)
        return Sample(
            stamp,
            gap=lead.forward,
            rel_speed=_reported(lead.rel_speed),
            lead2_gap=lead2_gap,
            lead2_rel_speed=lead2_rel_speed,
        )

    @np.errstate(all="ignore")  # An absurd number fails every comparison, and so drops out.
    def _is_road_empty(self, scan: Scan) -> bool:
        if self._blockage.blind_for or self.lane.source is Source.LEAD or self._choice.has_suspect:
            return False
        if not scan.size:
            return True
        suspects = np.isnan(scan.left)  # Something is there, and may be anywhere across the road.
        if not self.lane.is_known:
            margin = self.lane.roadside.speed_margin
            stands = scan.rel_speed < MOVING_SPEED - (1 - margin) * self._speed
            suspects |= self.lane.might_hold(scan, self._speed) & ~stands
        return not np.count_nonzero(scan.forward[suspects] > bumper_zone(self._speed))


def _reported(rel_speed: float) -> float | None:
    return None if isnan(rel_speed) else rel_speed


@cache
def prepare_selection() -> None:
    """Compile all that a `LeadSelector` can need."""
    if not IS_INTERPRETED:  # Or a debugger would stop in the trial.
        selector = LeadSelector()
        selector.note("ego_speed", 0.0, 0.0)
        selector.select(0.0, Scan.of([]))
