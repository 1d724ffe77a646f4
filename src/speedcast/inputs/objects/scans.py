"""Gathers objects that arrive one at a time into scans."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Generic, TypeVar

SCAN_PAUSE = 0.025
"""Most radars send a scan as a burst of messages, every 50 to 80 ms."""
PAUSE_SHARE = 0.6
"""Others spread their objects over the cycle, so a pause must also be this share of it."""
LONGEST_CYCLE = 0.5
MOST_SLOTS = 1024

Object = TypeVar("Object")
Scan = tuple[float, list[Object]]


class ScanAssembler(Generic[Object]):
    """A scan ends when every slot is filled, or else with a pause or a slot that comes again.

    The messages of one scan come in no fixed order, so no identifier marks the end.
    """

    def __init__(self, slots: int | None = None) -> None:
        self._slots = slots or MOST_SLOTS
        self._scan: dict[Hashable, Object | None] = {}
        self._times: dict[Hashable, float] = {}
        self._time = 0.0
        self._pause = SCAN_PAUSE
        self._saw_start = False

    def add(self, time: float, slot: Hashable, seen: Object | None) -> Scan[Object] | None:
        """Fill a slot, with None if it is empty. Returns the scan that this ends, if any."""
        if 0 < (cycle := time - self._times.get(slot, time)) <= LONGEST_CYCLE:
            self._pause = max(SCAN_PAUSE, PAUSE_SHARE * cycle)
        if len(self._times) > MOST_SLOTS:
            self._times.clear()
        self._times[slot] = time
        scan, pause = None, abs(time - self._time)
        if pause > 2 * LONGEST_CYCLE:
            self._scan = {}  # The radar fell silent, and its last scan is out of date.
        elif self._scan and (slot in self._scan or pause > self._pause):
            scan = self._finish()
        self._scan[slot], self._time = seen, time
        return self._finish() if len(self._scan) == self._slots else scan

    def _finish(self) -> Scan[Object] | None:
        scan, self._scan = self._scan, {}
        # Listening may have begun halfway through a scan, and what it lacks may be the lead.
        is_whole, self._saw_start = self._saw_start or len(scan) == self._slots, True
        return (self._time, [seen for seen in scan.values() if seen]) if is_whole else None
