"""Reads an object list as the profile describes it, and says so if it does not fit."""

from __future__ import annotations

import logging
from math import inf, tau

import numpy as np

from speedcast.findings import Finding
from speedcast.inputs.objects.columns import Columns, ScanReader, field_names
from speedcast.inputs.objects.speed_check import FrameCheck, Meaning, SpeedCheck
from speedcast.inputs.profile.schema import Profile
from speedcast.inputs.profile.sources import TrackSource
from speedcast.signals import NO_LEAD, SIGNALS, Sample
from speedcast.tracking.leads.lead_selection import LeadSelector, prepare_selection
from speedcast.tracking.leads.path_lane import Pose
from speedcast.tracking.leads.scan import Scan

log = logging.getLogger(__name__)

_OUT_OF_SIGHT = SIGNALS["gap"].limits[1]
_PROVING_VALUES = 20  # An odd value must change so often to count. An empty slot's stays the same.
_AZIMUTH_PATIENCE = 200  # Sound scans that end the finding. In degrees, many scans look sound.
_NAN_PATIENCE = 20  # Scans with no distance that make a finding. A sensor may start up with a few.
_CHECK_PERIOD = 0.19  # s. What the numbers mean changes too seldom to check it at every scan.
_SPEED_WINDOWS = 60  # What a speed means is judged on so many seconds of watching an object.

_IN_DEGREES = Finding(
    "tracks", "azimuth", "tracks: azimuth goes beyond a full turn: set 'unit: deg'"
)
_NO_DISTANCE = Finding(
    "tracks",
    "no distance",
    "tracks: no object has had a distance that is a number: check the sensor and the field",
)
_TOO_FAR = Finding(
    "tracks",
    "distance",
    f"tracks: all objects are over {_OUT_OF_SIGHT:g} m away: check the unit, and that they are "
    "measured from the car and not in a map frame",
)


def selector_for(profile: Profile) -> LeadSelector:
    """It is compiled now if the profile has objects, so that no scan has to wait for that."""
    tracks, yaw_rate = profile.tracks, profile.feeds.get("yaw_rate")
    if tracks:
        prepare_selection()
    # The course is drawn from the frame's origin, which in base_link is the rear axle.
    axle = max(-tracks.forward.offset, 0.0) if tracks and tracks.forward else 0.0
    return LeadSelector(axle, expects_yaw_rate=bool(yaw_rate and not yaw_rate.optional))


class _OddValues:
    """Proof that a number is out of its range, which ends after `patience` sound scans."""

    def __init__(self, patience: int) -> None:
        self._values: set[float] = set()
        self._patience, self._sound_scans = patience, 0

    def update(self, odd: float | None) -> bool:
        """Take a scan's odd value, or None if it has none. Returns whether the proof stands."""
        self._sound_scans = self._sound_scans + 1 if odd is None else 0
        if self._sound_scans >= self._patience:
            self._values.clear()
        elif odd is not None and len(self._values) < _PROVING_VALUES:
            self._values.add(odd)
        return len(self._values) == _PROVING_VALUES


class ObjectList:
    """From the scans of one sensor to samples. Topics and CAN share this."""

    def __init__(self, tracks: TrackSource, selector: LeadSelector) -> None:
        self.names = field_names(tracks)
        """The columns that `sample` needs."""
        self.pose: Pose | None = None
        """The ego's at the scan that is being read, if the objects are in a fixed frame."""
        self.ego_pose: Pose | None = None
        """The same whatever their frame, for a planner's path."""
        self._reader, self._selector = ScanReader(tracks), selector
        self._findings = selector.findings
        self._assumed = Meaning(over_ground=bool(tracks.speed))
        self._speed_check = SpeedCheck(_SPEED_WINDOWS)
        self._frame_check = FrameCheck(bool(tracks.speed))
        self._far_distances = _OddValues(patience=1)
        self._wide_azimuths = _OddValues(_AZIMUTH_PATIENCE)
        self._speeds_checked = -inf
        self._scans_without_distance = 0
        self._logged: set[str] = set()

    def sample(self, time: float, columns: Columns, frame: str | None = None) -> Sample | None:
        """`frame` is the name of the objects' frame, if it may be a fixed one for all we know."""
        ego_speed = self._selector.speed_at(time)
        if ego_speed is None:
            return None
        scan = self._reader.read(columns, self.pose)
        self._check_azimuths()
        sample = None
        is_unusable = self._lacks_distances() or self._is_out_of_sight(scan)
        if not (is_unusable or self._is_fixed(time, scan, ego_speed, frame)):
            self._check_speeds(time, scan, ego_speed)
            sample = self._select(time, scan, ego_speed)
        self._log_new_findings()
        if sample and sample.gap == NO_LEAD and self._reader.shows_error(columns):
            return None  # The slot that failed may have held the lead.
        return sample

    def report(self, kind: str, problem: str, holds: bool = True) -> None:
        """Keep a problem among the findings while it holds, and log it once."""
        if holds:
            self._findings.report(Finding("tracks", kind, f"tracks: {problem}"))
            self._log_new_findings()
        else:
            self._findings.clear("tracks", kind)

    def _log_new_findings(self) -> None:
        for finding in self._findings:
            if finding.text not in self._logged:
                self._logged.add(finding.text)
                log.warning("%s", finding.text)

    def _select(self, time: float, scan: Scan, ego_speed: float) -> Sample | None:
        if not self._assumed.over_ground:
            return self._selector.select(time, scan, self.ego_pose)
        scan = scan._replace(rel_speed=scan.rel_speed - ego_speed)
        sample = self._selector.select(time, scan, self.ego_pose)
        if sample is None or sample.rel_speed is None:
            return sample
        # The tracker knows the ego's speed at the scan's time better than the last message does.
        return sample._replace(rel_speed=None, lead_speed=sample.rel_speed + ego_speed)

    def _check_azimuths(self) -> None:
        widest = self._reader.widest_azimuth
        is_wide = self._wide_azimuths.update(widest if widest > tau else None)
        self._findings.report(_IN_DEGREES, is_wide)

    def _lacks_distances(self) -> bool:
        lacks = self._reader.lacks_distances
        self._scans_without_distance = self._scans_without_distance + 1 if lacks else 0
        self._findings.report(_NO_DISTANCE, self._scans_without_distance >= _NAN_PATIENCE)
        return lacks

    def _is_out_of_sight(self, scan: Scan) -> bool:
        nearest = 0.0
        if scan.size and not abs(scan.forward[0]) + abs(scan.left[0]) < _OUT_OF_SIGHT:
            nearest = float(np.hypot(scan.forward, scan.left).min())
        is_far = self._far_distances.update(nearest if _OUT_OF_SIGHT < nearest < inf else None)
        self._findings.report(_TOO_FAR, is_far)
        return is_far

    def _is_fixed(self, time: float, scan: Scan, ego_speed: float, frame: str | None) -> bool:
        if frame is None or not self._frame_check.update(time, scan, ego_speed):
            self._findings.clear("tracks", "frame")
            return False
        self.report(
            "frame",
            f"the objects in the frame '{frame}' move off at the car's own speed: check that they "
            "are measured from the car and not in a map frame, or give the profile a 'pose'",
        )
        return True

    def _check_speeds(self, time: float, scan: Scan, ego_speed: float) -> None:
        if 0 <= time - self._speeds_checked < _CHECK_PERIOD:
            return
        self._speeds_checked = time
        if not self._speed_check.update(time, scan, ego_speed):
            return
        found = self._speed_check.meaning(self._assumed)
        key, meaning = "rel_speed", "a speed over ground: give it as 'speed'"
        if self._assumed.over_ground:
            key, meaning = "speed", "a relative speed: give it as 'rel_speed'"
        is_other = found.over_ground != self._assumed.over_ground
        self.report("speed meaning", f"{key} looks like {meaning}", is_other)
        self.report(
            "speed sign",
            f"{key} has the opposite sign to the distance's change: flip its 'scale'",
            found.factor < 0,
        )
        self.report(
            "speed unit",
            f"{key} looks like km/h beside the distance's change: set 'unit: km/h'",
            abs(found.factor) != 1,
        )
