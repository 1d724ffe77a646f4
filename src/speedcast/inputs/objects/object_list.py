"""Reads an object list as the profile describes it, and says so if it does not fit."""

from __future__ import annotations

import logging
from collections.abc import Callable
from contextlib import suppress
from math import atan2, cos, hypot, inf, isfinite, pi, remainder, sin, tau
from typing import Any, NamedTuple

from speedcast.inputs.objects.speed_check import FrameCheck, Meaning, SpeedCheck
from speedcast.inputs.profile.readings import reading
from speedcast.inputs.profile.sources import TrackSource
from speedcast.inputs.topics.fields import Getter
from speedcast.signals import SIGNALS, Sample
from speedcast.tracking.leads.lead_selection import LeadSelector
from speedcast.tracking.leads.objects import Detection

log = logging.getLogger(__name__)

OUT_OF_SIGHT = SIGNALS["gap"].limits[1]
PROVING_REPORTS = 20
"""An odd value must change so often to be reported. An empty slot's stays the same."""


class Pose(NamedTuple):
    """The ego in a fixed frame, in metres and radians."""

    x: float
    y: float
    heading: float


def selector_for(tracks: TrackSource | None) -> LeadSelector:
    if tracks is None:
        return LeadSelector()
    # The course is drawn from the frame's origin, which in base_link is the rear axle.
    return LeadSelector(
        tracks.trust_stationary, max(-tracks.forward.offset, 0.0) if tracks.forward else 0.0
    )


class ObjectList:
    """From the scans of one sensor to samples. Topics and CAN share this."""

    def __init__(self, tracks: TrackSource, selector: LeadSelector) -> None:
        self._tracks, self._selector = tracks, selector
        self._assumed = Meaning(over_ground=bool(tracks.speed))
        self._speed_check = SpeedCheck()
        self._frame_check = FrameCheck(bool(tracks.speed))
        self._odd_values: dict[str, set[float]] = {}
        self._logged: set[str] = set()
        self.pose: Pose | None = None
        """The ego's at the scan that is being read, if the objects are in a fixed frame."""

    def reader(self, getter: Callable[[str], Getter]) -> Callable[[Any], Detection | None]:
        """A function that reads one object, with its speed as reported; None is an empty slot."""
        tracks = self._tracks
        read = {name: reading(name, value, getter) for name, value in tracks.values.items()}
        polar = "range" in read
        read_ahead = read["range" if polar else "forward"]
        read_aside = read["azimuth" if polar else "left"]
        read_speed, read_length = read.get("speed") or read.get("rel_speed"), read.get("length")
        speed_flag = (value := tracks.speed or tracks.rel_speed) and value.only_if
        has_speed = getter(speed_flag) if speed_flag else None
        is_valid = getter(tracks.only_if) if tracks.only_if else None
        read_heading, ignore = read.get("orientation"), tracks.ignore
        read_class = getter(ignore.field or ignore.signal or "") if ignore else None
        ignored = ignore.values if ignore else ()
        # These offsets lead from the ego's origin to its bumper, so they turn with it.
        to_bumper, to_middle = (v.offset if v else 0.0 for v in (tracks.forward, tracks.left))

        def detect(item: Any) -> Detection | None:
            try:
                if is_valid and not is_valid(item):
                    return None
                speedless = has_speed and not has_speed(item)
            except LookupError:
                return None
            if read_class:
                with suppress(LookupError):  # An object with no class is kept.
                    if read_class(item) in ignored:
                        return None
            if (forward := read_ahead(item)) is None or (left := read_aside(item)) is None:
                return None
            speed = None
            if read_speed and not speedless and (speed := read_speed(item)) is None:
                return None
            if polar:
                if not abs(left) < inf:
                    return None
                if abs(left) > tau and self._is_proven("azimuth", left):
                    self.report("azimuth goes beyond a full turn: set 'unit: deg'")
                forward, left = forward * cos(left), forward * sin(left)
            if pose := self.pose:
                east, north = forward - to_bumper - pose.x, left - to_middle - pose.y
                forward = east * cos(pose.heading) + north * sin(pose.heading) + to_bumper
                left = north * cos(pose.heading) - east * sin(pose.heading) + to_middle
            road = 0.0
            if read_heading and (turn := read_heading(item)) is not None and isfinite(turn):
                turn -= pose.heading if pose else 0.0
                road = _road_direction(forward, left, turn)
                speed = speed and speed * cos(turn - road)
            if read_length and (half := (read_length(item) or 0.0) / 2):
                forward, left = forward - half * cos(road), left - half * sin(road)
            return Detection(forward, left, speed)

        return detect

    def sample(self, time: float, scan: list[Detection], frame: str | None = None) -> Sample | None:
        """`frame` is the name of the objects' frame, if it may be a fixed one for all we know."""
        ego_speed = self._selector.speed_at(time)
        if ego_speed is None or self._is_out_of_sight(scan):
            return None
        if frame is not None and self._is_fixed(time, scan, ego_speed, frame):
            return None
        self._check_speeds(time, scan, ego_speed)
        if not self._assumed.over_ground:
            return self._selector.select(time, scan)
        scan = [
            seen if seen.rel_speed is None else seen._replace(rel_speed=seen.rel_speed - ego_speed)
            for seen in scan
        ]
        sample = self._selector.select(time, scan)
        if sample is None or sample.rel_speed is None:
            return sample
        # The tracker knows the ego's speed at the scan's time better than the last message does.
        return sample._replace(rel_speed=None, lead_speed=sample.rel_speed + ego_speed)

    def _is_out_of_sight(self, scan: list[Detection]) -> bool:
        if not scan or not all(OUT_OF_SIGHT < hypot(s.forward, s.left) < inf for s in scan):
            return False
        if not self._is_proven("distance", scan[0].forward):
            return False
        self.report(
            f"all objects are over {OUT_OF_SIGHT:g} m away: check the unit, and that they are "
            "measured from the car and not in a map frame"
        )
        return True

    def _is_fixed(self, time: float, scan: list[Detection], ego_speed: float, frame: str) -> bool:
        is_fixed = self._frame_check.update(time, scan, ego_speed)
        self.report(
            f"the objects in the frame '{frame}' move off at the car's own speed: check that they "
            "are measured from the car and not in a map frame, or give the profile a 'pose'",
            is_fixed,
        )
        return is_fixed

    def _check_speeds(self, time: float, scan: list[Detection], ego_speed: float) -> None:
        check, windows = self._speed_check, self._speed_check.windows
        check.update(time, scan, ego_speed)
        if check.windows == windows or (found := check.meaning(self._assumed)) == self._assumed:
            return
        key = "speed" if self._assumed.over_ground else "rel_speed"
        if found.over_ground and key == "rel_speed":
            self.report("rel_speed looks like a speed over ground: give it as 'speed'")
        elif not found.over_ground and key == "speed":
            self.report("speed looks like a relative speed: give it as 'rel_speed'")
        if found.factor < 0:
            self.report(f"{key} has the opposite sign to the distance's change: flip its 'scale'")
        if abs(found.factor) != 1:
            self.report(f"{key} looks like km/h beside the distance's change: set 'unit: km/h'")

    def _is_proven(self, kind: str, value: float) -> bool:
        values = self._odd_values.setdefault(kind, set())
        if len(values) < PROVING_REPORTS:
            values.add(value)
        return len(values) == PROVING_REPORTS

    def report(self, problem: str, holds: bool = True) -> None:
        """Keep a problem among the findings while it holds, and log it once."""
        findings, text = self._selector.findings, f"tracks: {problem}"
        if holds != (text in findings):
            (findings.append if holds else findings.remove)(text)
        if holds and text not in self._logged:
            self._logged.add(text)
            log.warning("%s", text)


def _road_direction(forward: float, left: float, heading: float) -> float:
    """The road's direction at an object, from the ego's heading.

    It lies between straight ahead and the end of the arc that leads there, as near to the
    object's axis as it can. So a lead in a bend keeps its whole speed, and cross traffic has none.
    """
    arc = 2 * atan2(left, abs(forward))
    return min(max(remainder(heading, pi), min(arc, 0.0)), max(arc, 0.0))
