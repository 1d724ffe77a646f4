"""Finds out what an object list's speeds mean, from how the objects' distances change."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

from speedcast.tracking.leads.objects import FASTEST_CLOSING, SAME_LEFT, Detection

WINDOW = 1.0
"""One object is watched for so long, and then votes for the meanings that fit it."""
LONGEST_STEP = 0.6
NEAREST, LANE = 3.0, 2.0
TOLERANCE, TOLERANCE_SHARE = 0.5, 0.15
"""In metres, and as a share of the change in distance."""
DECISIVE_VOTES = 5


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


def _is_same(seen: Detection, last: Detection, step: float) -> bool:
    return (
        0 < step < LONGEST_STEP
        and abs(seen.forward - last.forward) < 1 + FASTEST_CLOSING * step
        and abs(seen.left - last.left) < SAME_LEFT
    )
