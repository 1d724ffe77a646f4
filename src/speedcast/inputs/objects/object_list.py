"""Reads an object list as the profile describes it, and says so if it does not fit."""

from __future__ import annotations

import logging
from collections.abc import Callable
from math import cos, hypot, inf, sin, tau
from typing import Any

from speedcast.inputs.objects.speed_check import Meaning, SpeedCheck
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


class ObjectList:
    """From the scans of one sensor to samples. Topics and CAN share this."""

    def __init__(self, tracks: TrackSource, selector: LeadSelector) -> None:
        self._tracks, self._selector = tracks, selector
        self._assumed = Meaning(over_ground=bool(tracks.speed))
        self._speed_check = SpeedCheck()
        self._odd_values: dict[str, set[float]] = {}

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

        def detect(item: Any) -> Detection | None:
            try:
                if is_valid and not is_valid(item):
                    return None
                speedless = has_speed and not has_speed(item)
            except LookupError:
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
                    self._report("azimuth goes beyond a full turn: set 'unit: deg'")
                forward, left = forward * cos(left), forward * sin(left)
            if read_length:
                forward -= (read_length(item) or 0.0) / 2
            return Detection(forward, left, speed)

        return detect

    def sample(self, time: float, scan: list[Detection]) -> Sample | None:
        ego_speed = self._selector.ego_speed
        if ego_speed is None or self._is_out_of_sight(scan):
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
        self._report(
            f"all objects are over {OUT_OF_SIGHT:g} m away: check the unit, and that they are "
            "measured from the car and not in a map frame"
        )
        return True

    def _check_speeds(self, time: float, scan: list[Detection], ego_speed: float) -> None:
        check, windows = self._speed_check, self._speed_check.windows
        check.update(time, scan, ego_speed)
        if check.windows == windows or (found := check.meaning(self._assumed)) == self._assumed:
            return
        key = "speed" if self._assumed.over_ground else "rel_speed"
        if found.over_ground and key == "rel_speed":
            self._report("rel_speed looks like a speed over ground: give it as 'speed'")
        elif not found.over_ground and key == "speed":
            self._report("speed looks like a relative speed: give it as 'rel_speed'")
        if found.factor < 0:
            self._report(f"{key} has the opposite sign to the distance's change: flip its 'scale'")
        if abs(found.factor) != 1:
            self._report(f"{key} looks like km/h beside the distance's change: set 'unit: km/h'")

    def _is_proven(self, kind: str, value: float) -> bool:
        values = self._odd_values.setdefault(kind, set())
        if len(values) < PROVING_REPORTS:
            values.add(value)
        return len(values) == PROVING_REPORTS

    def _report(self, problem: str) -> None:
        if (text := f"tracks: {problem}") not in self._selector.findings:
            self._selector.findings.append(text)
            log.warning("%s", text)
