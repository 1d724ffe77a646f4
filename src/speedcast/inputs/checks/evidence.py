"""How the checks gather evidence, and keep what they have found."""

from __future__ import annotations

from typing import Any

import numpy as np

from speedcast.findings import Finding

_KEPT = 0.99  # The share of evidence that is kept from one window to the next.
_ODDS = 4  # One side must have so many times the other's windows,
_TO_SHOW_SIGN = 5  # and so many more to show a wrong sign,
_TO_SHOW_RATIO = 8  # or so many more to show a wrong unit.


class History:
    """Each finding, with the time of its last evidence."""

    def __init__(self) -> None:
        self._found: dict[tuple[str, str], tuple[float, Finding]] = {}

    def report(self, time: float, finding: Finding) -> None:
        self._found[finding.signal, finding.kind] = time, finding

    def withdraw(self, signal: str, kind: str) -> None:
        self._found.pop((signal, kind), None)

    def has(self, signal: str, kind: str) -> bool:
        return (signal, kind) in self._found

    def near(self, now: float, seconds: float) -> list[Finding]:
        return [finding for time, finding in self._found.values() if abs(now - time) <= seconds]

    def everything(self) -> list[Finding]:
        return [finding for _, finding in self._found.values()]


class Streak:
    """Counts the windows in a row in which something holds."""

    def __init__(self, needed: int) -> None:
        self._needed = needed
        self._count = 0

    def add(self, holds: bool) -> bool:
        """Take in one window, and say whether it has now held for long enough."""
        self._count = self._count + 1 if holds else 0
        return self._count >= self._needed

    def extend(self, holds: Any) -> int | None:
        """Take in an array of windows. Gives the last at which it had held for long enough."""
        count, previous = self._count, -1
        lasted = None
        for index in np.flatnonzero(holds).tolist():
            count = count + 1 if index == previous + 1 else 1
            previous = index
            if count >= self._needed:
                lasted = index
        self._count = count if previous == len(holds) - 1 else 0
        return lasted


class Agreement:
    """Compares how much a signal changed with how much its measured rate says it should have."""

    def __init__(self) -> None:
        self._agree = self._disagree = self._changed = self._expected = 0.0
        self.opposite = False
        self.ratio = 1.0
        """Change over expected change; 1 until the evidence is clear."""

    def update(self, changed: float, expected: float) -> None:
        agree, disagree = _KEPT * self._agree, _KEPT * self._disagree
        if changed * expected >= 0:
            agree += 1
        else:
            disagree += 1
        self._agree, self._disagree = agree, disagree
        self._changed = _KEPT * self._changed + abs(changed)
        self._expected = _KEPT * self._expected + abs(expected)
        self.opposite = disagree > _TO_SHOW_SIGN + _ODDS * agree
        is_clear = max(agree, disagree) > _TO_SHOW_RATIO + _ODDS * min(agree, disagree)
        self.ratio = self._changed / self._expected if is_clear else 1.0


def is_kmh(ratio: float) -> bool:
    """Whether a ratio is near 3.6."""
    return 3.0 < ratio < 4.4
