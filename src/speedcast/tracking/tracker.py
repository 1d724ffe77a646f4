"""Turns samples at any rate into a row of state every 0.2 s, from the past alone."""

from __future__ import annotations

from collections import deque
from math import floor, inf, isfinite

from speedcast.compiled import Record, jit
from speedcast.samples import Array
from speedcast.signals import GAPS, SIGNALS
from speedcast.tracking import ego_filter, lead_filter
from speedcast.tracking import state as s
from speedcast.tracking.lead_filter import COAST_TIME
from speedcast.tracking.running_statistics import update_statistics
from speedcast.tracking.validation import Validator, Verdict

# Unix stamps carry rounding errors of a microsecond, and stamps in text files more.
_ROUNDING = 1e-4
# Wheel speeds and GNSS dither about zero at a standstill.
_REVERSING_SPEED = -0.3
_MOST_WAITING = 256
_OTHERS = tuple(SIGNALS)[1:]
_FILTERED = [name for name in _OTHERS if name not in s.HELD]


@jit
def _push(
    states: Array, steps: int, time: float, ego_filter_state: Record, lead_filter_state: Record
) -> None:
    """Append a state that comes `steps` ticks after the last, or with 0 forget the past."""
    row, ego = states[s.ORIGIN], ego_filter_state[0]
    lead = lead_filter.estimate(lead_filter_state[0], time, ego.odometer)
    for left in range(max(steps, 1), 0, -1):
        for k in range(s.ORIGIN):
            for column in range(s.COLUMNS):
                states[k, column] = states[k + 1, column]
        row[s.EGO_SPEED] += (ego.speed - row[s.EGO_SPEED]) / left
        row[s.EGO_ACCEL] += (ego.accel - row[s.EGO_ACCEL]) / left
        row[s.HAS_LEAD], row[s.GAP], row[s.LEAD_SPEED], row[s.LEAD_ACCEL], row[s.LEAD_AGE] = lead
        row[s.LEAD_POSITION] = row[s.GAP]
        update_statistics(row, s.DT)
    if steps == 0:
        for k in range(s.ORIGIN):
            for column in range(s.COLUMNS):
                states[k, column] = row[column]


class Tracker:
    """`states` holds the measured past up to its ORIGIN row, and `tick` numbers that row.

    `tick` skips more than a whole horizon at every fault, so that nothing that learns can pair a
    forecast from before the fault with a speed from after it.
    """

    def __init__(self, tick: int = 0) -> None:
        self.states = s.empty_states()
        self.tick = tick
        self._validator = Validator()
        self.health = self._validator.health
        self._ego = ego_filter.new()
        self._lead = lead_filter.new()
        # Other signals wait for the next speed, so the order of arrival does not change the result.
        self._waiting: dict[str, deque[tuple[float, float]]] = {
            signal: deque(maxlen=_MOST_WAITING) for signal in _FILTERED
        }
        self._held: dict[str, tuple[float, float]] = {}
        self._fresh: set[str] = set()
        self._first_time: float | None = None
        self._last_index = -1
        self._last_gap = -inf, 0.0
        self._interrupted = True

    def update(self, time: float, ego_speed: float | None = None, *others: float | None) -> bool:
        """Take in the fields of a `Sample`. True if that opened a new tick."""
        for signal, value in zip(_OTHERS, others, strict=False):
            if value is not None:
                self._wait(signal, time, value)
        if ego_speed is None:
            return False
        time, ego_speed = float(time), float(ego_speed)
        verdict = self._validator.judge_speed(time, ego_speed)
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
        self._open_tick(time, index)
        return True

    def _wait(self, signal: str, stamp: float, value: float) -> None:
        time = self._validator.admit(signal, float(stamp), float(value))
        if time is None:
            return
        if signal in s.HELD:
            self._held[signal] = time, float(value)
            self._fresh.add(signal)
        else:
            self._waiting[signal].append((time, float(value)))

    def _clock_start(self, time: float) -> float:
        """Slots count from the first sample of any signal that is on the speed's clock."""
        times = [t for queue in self._waiting.values() for t, _ in queue]
        return min([time, *(t for t in times if time - t < COAST_TIME)])

    def _due(self, now: float) -> list[tuple[float, bool, str, float]]:
        due = []
        for signal, queue in self._waiting.items():
            if not queue:
                continue
            offset = self._validator.align(signal, queue[-1][0])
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
                    # A lead's speed goes before its gap, so that a new lead starts with it.
                    due.append((min(time, now), signal in GAPS, signal, value))
        due.sort()
        return due

    def _filter(self, now: float, ego_speed: float) -> None:
        ego, lead, due = self._ego, self._lead, self._due(now)
        for time, _, signal, value in due:
            if signal == "ego_accel":
                ego_filter.measure_accel(ego, time, value)
        speed, accel, odometer = ego_filter.measure_speed(ego, now, ego_speed)
        for time, _, signal, value in due:
            age = now - time
            if signal == "gap":
                self._last_gap = time, value
            speed_then = speed - accel * age
            if signal == "rel_speed":
                lead_filter.measure_speed(lead, time, speed_then + value)
            elif signal == "lead_speed":
                lead_filter.measure_speed(lead, time, value)
            elif signal == "gap" and isfinite(value):
                odometer_then = odometer - 0.5 * (speed + speed_then) * age
                lead_filter.measure_gap(lead, time, value, odometer_then, speed_then)

    def _open_tick(self, time: float, index: int) -> None:
        steps = 0 if self._interrupted or self.health.reversing else index - self._last_index
        self.tick += steps or s.STEPS + 1
        self._last_index, self._interrupted = index, self.health.reversing
        _push(self.states, steps, time, self._ego, self._lead)
        row, (heard, gap) = self.states[s.ORIGIN], self._last_gap
        age = abs(time - heard)
        if age < 1.0 and gap == -inf:
            row[s.LEAD_STATUS] = s.TOO_CLOSE
        elif row[s.HAS_LEAD]:
            row[s.LEAD_STATUS] = s.MEASURED if age < 0.5 and gap < inf else s.COASTING
        else:
            row[s.LEAD_STATUS] = s.NONE if age < COAST_TIME else s.SILENT
        if self._held:
            self._hold(time, steps)

    def _hold(self, now: float, steps: int) -> None:
        rows = self.states[s.ORIGIN + 1 - steps if steps else 0 : s.ORIGIN + 1]
        for signal, (time, value) in list(self._held.items()):
            if offset := self._validator.align(signal, time) if signal in self._fresh else 0.0:
                time -= offset
                self._held[signal] = time, value
            known = abs(now - time) <= SIGNALS[signal].hold
            known_column, value_column = s.HELD[signal]
            rows[:, known_column], rows[:, value_column] = known, value * known
        self._fresh.clear()
