"""Turns samples at any rate into a row of state every 0.2 s, from the past alone."""

from __future__ import annotations

from collections import deque
from math import floor

from speedcast.core import ego_filter, lead_filter
from speedcast.core import state as s
from speedcast.core.compiled import Record, kernel
from speedcast.core.gate import Gate, Verdict
from speedcast.core.lead_filter import COAST_TIME
from speedcast.core.memory import remember
from speedcast.core.samples import NO_LEAD, Array

# Unix stamps carry rounding errors of a microsecond, and stamps in text files more.
_ROUNDING = 1e-4
# Wheel speeds and GNSS dither about zero at a standstill.
_REVERSING_SPEED = -0.3
_MOST_WAITING = 256
# A lead's speed goes before its gap, so that a new lead starts with it.
_WAITING_SIGNALS = ("ego_accel", "rel_speed", "lead_speed", "gap")


@kernel
def _push(path: Array, steps: int, time: float, ego_holder: Record, lead_holder: Record) -> None:
    """Append a state that comes `steps` slots after the last, or with 0 forget the past."""
    row, ego = path[s.ORIGIN], ego_holder[0]
    lead = lead_filter.estimate(lead_holder[0], time, ego.odometer)
    for left in range(max(steps, 1), 0, -1):
        for k in range(s.ORIGIN):
            for column in range(s.COLUMNS):
                path[k, column] = path[k + 1, column]
        row[s.EGO_SPEED] += (ego.speed - row[s.EGO_SPEED]) / left
        row[s.EGO_ACCEL] += (ego.accel - row[s.EGO_ACCEL]) / left
        row[s.HAS_LEAD], row[s.GAP], row[s.LEAD_SPEED], row[s.LEAD_ACCEL], row[s.LEAD_AGE] = lead
        row[s.LEAD_POSITION] = row[s.GAP]
        remember(row, s.DT)
    if steps == 0:
        for k in range(s.ORIGIN):
            for column in range(s.COLUMNS):
                path[k, column] = row[column]


class Tracker:
    """`path` holds the measured past up to its ORIGIN row, and `slot` numbers that row.

    `slot` skips more than a whole horizon at every fault, so that nothing that learns can pair a
    forecast from before the fault with a speed from after it.
    """

    def __init__(self, slot: int = 0) -> None:
        self.path = s.empty_path()
        self.slot = slot
        self._gate = Gate()
        self.health = self._gate.health
        self._ego = ego_filter.new()
        self._lead = lead_filter.new()
        # Other signals wait for the next speed, so the order of arrival does not change the result.
        self._waiting: dict[str, deque[tuple[float, float]]] = {
            signal: deque(maxlen=_MOST_WAITING) for signal in _WAITING_SIGNALS
        }
        self._first_time: float | None = None
        self._last_index = -1
        self._interrupted = True

    def update(
        self,
        time: float,
        ego_speed: float | None = None,
        ego_accel: float | None = None,
        gap: float | None = None,
        rel_speed: float | None = None,
        lead_speed: float | None = None,
    ) -> bool:
        """Take in what was measured at `time`. True if that opened a new slot."""
        if ego_accel is not None:
            self._wait("ego_accel", time, ego_accel)
        if gap is not None:
            self._wait("gap", time, gap)
        if rel_speed is not None:
            self._wait("rel_speed", time, rel_speed)
        if lead_speed is not None:
            self._wait("lead_speed", time, lead_speed)
        if ego_speed is None:
            return False
        time, ego_speed = float(time), float(ego_speed)
        verdict = self._gate.judge_speed(time, ego_speed)
        if verdict is Verdict.REJECT:
            return False
        if verdict is not Verdict.CONTINUE:
            ego_filter.start(self._ego, time, max(ego_speed, 0.0))
            lead_filter.drop(self._lead)
            self._interrupted = True
        if verdict is Verdict.REWIND or self._first_time is None:
            self._first_time, self._last_index = self._clock_start(time), -1
        self.health.reversing = ego_speed < _REVERSING_SPEED
        self._filter(time, max(ego_speed, 0.0))
        index = floor((time - self._first_time + _ROUNDING) / s.DT)
        if index <= self._last_index:
            return False
        self._open_slot(time, index)
        return True

    def _wait(self, signal: str, stamp: float, value: float) -> None:
        time = self._gate.admit(signal, float(stamp), float(value))
        if time is not None:
            self._waiting[signal].append((time, float(value)))

    def _clock_start(self, time: float) -> float:
        """Slots count from the first sample of any signal that is on the speed's clock."""
        times = [t for queue in self._waiting.values() for t, _ in queue]
        return min([time, *(t for t in times if time - t < COAST_TIME)])

    def _due(self, now: float) -> list[tuple[float, int, float]]:
        due = []
        for order, (signal, queue) in enumerate(self._waiting.items()):
            if not queue:
                continue
            offset = self._gate.align(signal, queue[-1][0])
            if offset is None:
                queue.pop()
                continue
            for _ in range(len(queue)):
                time, value = queue.popleft()
                time -= offset
                if time > now + _ROUNDING:
                    if time < now + COAST_TIME:
                        queue.append((time, value))
                elif time > now - COAST_TIME:
                    due.append((min(time, now), order, value))
        due.sort()
        return due

    def _filter(self, now: float, ego_speed: float) -> None:
        ego, lead, due = self._ego, self._lead, self._due(now)
        for time, order, value in due:
            if order == 0:
                ego_filter.measure_accel(ego, time, value)
        speed, accel, odometer = ego_filter.measure_speed(ego, now, ego_speed)
        for time, order, value in due:
            age = now - time
            speed_then = speed - accel * age
            if order == 1:
                lead_filter.measure_speed(lead, time, speed_then + value)
            elif order == 2:
                lead_filter.measure_speed(lead, time, value)
            elif order == 3 and value != NO_LEAD:
                odometer_then = odometer - 0.5 * (speed + speed_then) * age
                lead_filter.measure_gap(lead, time, value, odometer_then, speed_then)

    def _open_slot(self, time: float, index: int) -> None:
        steps = 0 if self._interrupted or self.health.reversing else index - self._last_index
        self.slot += steps or s.STEPS + 1
        self._last_index, self._interrupted = index, self.health.reversing
        _push(self.path, steps, time, self._ego, self._lead)
