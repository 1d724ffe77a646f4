"""Finds out what an object list's speeds and positions mean, from how the objects move."""

from __future__ import annotations

from collections import Counter, deque
from math import hypot, inf, isnan
from typing import NamedTuple

import numpy as np

from speedcast.tracking.leads.existence import FASTEST_CLOSING
from speedcast.tracking.leads.objects import SAME_LEFT
from speedcast.tracking.leads.scan import Detection, Scan

_WINDOW = 1.0  # s for which one object is watched, before it votes for the meanings that fit it.
_LONGEST_STEP = 0.6  # s between two sightings of it.
_NEAREST = 3.0  # m. A nearer return may be dirt on the sensor.
_LANE = 2.0  # m to either side. An object in the lane is watched before any other.
_TOLERANCE = 0.5  # m by which a meaning may miss the change in distance,
_TOLERANCE_SHARE = 0.15  # and this share of that change.
_DECISIVE_VOTES = 5

_FRAME_STEP = 0.19  # s between the scans that are compared, for motion to show through the noise.
_DRIVING = 5.0  # m/s. The ego's least speed at which a fixed frame can be told from the car's.
_PROVING_STEPS = 8  # So many comparisons prove a fixed frame,
_SETTLING_STEPS = 50  # and so many the car's, for good.
_MOST_COMPARED = 32  # Objects of a scan.


class Meaning(NamedTuple):
    over_ground: bool = False
    factor: float = 1.0
    """What turns the number into m/s, counted away from the ego."""


MEANINGS = [
    Meaning(over_ground, factor)
    for factor in (1.0, -1.0, 1 / 3.6, -1 / 3.6)
    for over_ground in (False, True)
    if factor > 0 or not over_ground
]
"""The likeliest first."""


class SpeedCheck:
    """Watches the nearest object ahead. It matches by position alone, as the speed is in doubt.

    Only the votes of the last `memory` windows count, so that a verdict ends with its cause.
    """

    def __init__(self, memory: int | None = None, window: float = _WINDOW) -> None:
        self.votes: Counter[Meaning] = Counter()
        self._memory, self._window = memory, window
        self._ballots: deque[list[Meaning]] = deque()
        self._last: Detection | None = None
        self._time = self._span = self._moved = self._reported = self._driven = 0.0

    @property
    def windows(self) -> int:
        return len(self._ballots)

    def update(self, time: float, scan: Scan, ego_speed: float) -> bool:
        """True if a window has voted. `rel_speed` is the number in question, whatever it means."""
        seen, last, step = _nearest_ahead(scan), self._last, time - self._time
        self._last, self._time = seen, time
        if seen and last and _is_same(seen, last, step):
            self._span += step
            self._moved += seen.forward - last.forward
            self._reported += step * (seen.rel_speed + last.rel_speed) / 2
            self._driven += step * ego_speed
            if self._span < self._window:
                return False
        if is_complete := self._span >= self._window:
            self._vote()
        self._span = self._moved = self._reported = self._driven = 0.0
        return is_complete

    def meaning(self, assumed: Meaning, margin: int = _DECISIVE_VOTES) -> Meaning:
        """`assumed`, unless another meaning fits most windows and `margin` more than it does."""
        best = max(MEANINGS, key=self.votes.__getitem__)
        lead = self.votes[best] - self.votes[assumed]
        clear = lead >= max(margin, self.windows / 5) and self.votes[best] > 0.6 * self.windows
        return best if clear else assumed

    def _vote(self) -> None:
        def fits(meaning: Meaning) -> bool:
            expected = meaning.factor * self._reported - meaning.over_ground * self._driven
            return abs(self._moved - expected) < _TOLERANCE + _TOLERANCE_SHARE * abs(self._moved)

        self._ballots.append(list(filter(fits, MEANINGS)))
        self.votes.update(self._ballots[-1])
        if self._memory and self.windows > self._memory:
            self.votes.subtract(self._ballots.popleft())


class FrameCheck:
    """Tells a fixed frame of any name: in it, the traffic moves off at about the ego's speed."""

    def __init__(self, over_ground: bool) -> None:
        self._over_ground = over_ground
        self._time, self._scan = -inf, list[Detection]()
        self._steps = 0
        """Those that spoke for a fixed frame, less twice the others."""

    def update(self, time: float, scan: Scan, ego_speed: float) -> bool:
        """Whether the frame seems fixed. One that has long moved with the car is left in peace."""
        step = time - self._time
        if self._steps > -_SETTLING_STEPS and not 0 <= step < _FRAME_STEP:
            last, self._time = self._scan, time
            self._scan = scan.select(slice(_MOST_COMPARED)).detections()
            if last and 0 < step < 2 * _LONGEST_STEP and ego_speed > _DRIVING:
                votes = sum(self._vote(seen, last, step, ego_speed) for seen in self._scan)
                self._steps = min(self._steps + (votes > 0) - 2 * (votes < 0), _SETTLING_STEPS)
        return self._steps >= _PROVING_STEPS

    def _vote(self, seen: Detection, last: list[Detection], step: float, ego_speed: float) -> int:
        """1 for a fixed frame, -1 for the car's, and 0 if either may be."""
        moves = ((seen.forward - old.forward, seen.left - old.left) for old in last)
        ahead, aside = (way / step / ego_speed for way in min(moves, key=lambda way: hypot(*way)))
        pace = hypot(ahead, aside)  # These three, and `stated`, are shares of the ego's speed.
        stated = 0.0
        if self._over_ground and not isnan(seen.rel_speed):
            stated = seen.rel_speed / ego_speed
            if hypot(ahead - stated + 1, aside) < 0.3:
                return -1
            if pace < 0.3 and abs(stated) < 0.3:
                return 0
        # In the car's frame, what stands still comes toward us at that speed too.
        return 1 if 0.7 < pace < 1.4 and (ahead > -0.5 or stated > 0.7) else -1


def _nearest_ahead(scan: Scan) -> Detection | None:
    """Of the objects that have a speed."""
    if not scan.size:
        return None
    distances = np.where((scan.forward > _NEAREST) & ~np.isnan(scan.rel_speed), scan.forward, inf)
    nearest = int(distances.argmin())
    if not abs(scan.left[nearest]) <= _LANE:
        in_lane = np.where(np.abs(scan.left) <= _LANE, distances, inf)
        if in_lane[other := int(in_lane.argmin())] < inf:
            nearest = other
    return scan.detection(nearest) if distances[nearest] < inf else None


def _is_same(seen: Detection, last: Detection, step: float) -> bool:
    return (
        0 < step < _LONGEST_STEP
        and abs(seen.forward - last.forward) < 1 + FASTEST_CLOSING * step
        and abs(seen.left - last.left) < SAME_LEFT
    )
