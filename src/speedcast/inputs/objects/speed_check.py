"""Finds out what an object list's speeds and positions mean, from how the objects move."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from math import hypot, inf
from typing import NamedTuple

from speedcast.tracking.leads.existence import FASTEST_CLOSING
from speedcast.tracking.leads.objects import SAME_LEFT, Detection

WINDOW = 1.0
"""One object is watched for so long, and then votes for the meanings that fit it."""
LONGEST_STEP = 0.6
NEAREST, LANE = 3.0, 2.0
TOLERANCE, TOLERANCE_SHARE = 0.5, 0.15
"""In metres, and as a share of the change in distance."""
DECISIVE_VOTES = 5

FRAME_STEP = 0.19
"""Seconds between the scans that are compared: enough for motion to show through the noise."""
DRIVING = 5.0
"""The ego's least speed, in m/s, at which a fixed frame can be told from the car's."""
PROVING_STEPS, SETTLING_STEPS = 8, 50
MOST_COMPARED = 32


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
    """Watches the nearest object ahead. It matches by position alone, as the speed is in doubt."""

    def __init__(self) -> None:
        self.windows = 0
        self.votes: Counter[Meaning] = Counter()
        self._last: Detection | None = None
        self._time = self._span = self._moved = self._reported = self._driven = 0.0

    def update(self, time: float, scan: Iterable[Detection], ego_speed: float) -> None:
        """Each detection's `rel_speed` is the number in question, whatever it means."""
        seen = min(
            (seen for seen in scan if seen.forward > NEAREST and seen.rel_speed is not None),
            key=lambda seen: (abs(seen.left) > LANE, seen.forward),
            default=None,
        )
        last, step = self._last, time - self._time
        self._last, self._time = seen, time
        if seen and last and _is_same(seen, last, step):
            self._span += step
            self._moved += seen.forward - last.forward
            self._reported += step * ((seen.rel_speed or 0.0) + (last.rel_speed or 0.0)) / 2
            self._driven += step * ego_speed
            if self._span < WINDOW:
                return
            self._vote()
        self._span = self._moved = self._reported = self._driven = 0.0

    def meaning(self, assumed: Meaning, margin: int = DECISIVE_VOTES) -> Meaning:
        """`assumed`, unless another meaning fits most windows and `margin` more than it does."""
        best = max(MEANINGS, key=self.votes.__getitem__)
        lead = self.votes[best] - self.votes[assumed]
        clear = lead >= max(margin, self.windows / 5) and self.votes[best] > 0.6 * self.windows
        return best if clear else assumed

    def _vote(self) -> None:
        self.windows += 1
        for meaning in MEANINGS:
            expected = meaning.factor * self._reported - meaning.over_ground * self._driven
            if abs(self._moved - expected) < TOLERANCE + TOLERANCE_SHARE * abs(self._moved):
                self.votes[meaning] += 1


class FrameCheck:
    """Tells a fixed frame of any name: in it, the traffic moves off at about the ego's speed."""

    def __init__(self, over_ground: bool) -> None:
        self._over_ground = over_ground
        self._time, self._scan = -inf, list[Detection]()
        self._steps = 0
        """Those that spoke for a fixed frame, less twice the others."""

    def update(self, time: float, scan: list[Detection], ego_speed: float) -> bool:
        """Whether the frame seems fixed. One that has long moved with the car is left in peace."""
        step = time - self._time
        if self._steps > -SETTLING_STEPS and not 0 <= step < FRAME_STEP:
            last, self._scan, self._time = self._scan, scan[:MOST_COMPARED], time
            if last and 0 < step < 2 * LONGEST_STEP and ego_speed > DRIVING:
                votes = sum(self._vote(seen, last, step, ego_speed) for seen in self._scan)
                self._steps = min(self._steps + (votes > 0) - 2 * (votes < 0), SETTLING_STEPS)
        return self._steps >= PROVING_STEPS

    def _vote(self, seen: Detection, last: list[Detection], step: float, ego_speed: float) -> int:
        """1 for a fixed frame, -1 for the car's, and 0 if either may be."""
        moves = ((seen.forward - old.forward, seen.left - old.left) for old in last)
        ahead, aside = (way / step / ego_speed for way in min(moves, key=lambda way: hypot(*way)))
        pace = hypot(ahead, aside)  # These three, and `stated`, are shares of the ego's speed.
        stated = seen.rel_speed / ego_speed if self._over_ground and seen.rel_speed else 0.0
        if self._over_ground and seen.rel_speed is not None:
            if hypot(ahead - stated + 1, aside) < 0.3:
                return -1
            if pace < 0.3 and abs(stated) < 0.3:
                return 0
        # In the car's frame, what stands still comes toward us at that speed too.
        return 1 if 0.7 < pace < 1.4 and (ahead > -0.5 or stated > 0.7) else -1


def _is_same(seen: Detection, last: Detection, step: float) -> bool:
    return (
        0 < step < LONGEST_STEP
        and abs(seen.forward - last.forward) < 1 + FASTEST_CLOSING * step
        and abs(seen.left - last.left) < SAME_LEFT
    )
