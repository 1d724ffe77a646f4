"""The lead's place, speed and acceleration along the road."""

from __future__ import annotations

from math import inf, sqrt

import numpy as np

from speedcast.core import kalman
from speedcast.core.noise import Noise
from speedcast.core.transition import MAX_ACCEL, MAX_DECEL

# On the I-24 drives 99 % of radar dropouts end within this time.
COAST_TIME = 2.0

_POSITION, _SPEED, _ACCEL = range(3)
_FADE_TIME = 4.0
_JERK = 0.3
# Gap and speeds never agree exactly: wheel speeds are a few percent off, and radar lags.
_POSITION_DRIFT = 0.1
# Another car is at least half a car's length away from the last, or clearly faster or slower.
_GAP_JUMP = 2.5
_SPEED_JUMP = 2.0
_FASTEST_CLOSING = 40.0
# A logger that resamples smears a cut-in over a few samples, which would read as 30 m/s.
_SETTLING_TIME = 0.15
_FINE_STEP = 0.2
# Chosen on the I-24 training drives: a crossing's error in steps, and for how many seconds
# repeats share one error.
_EDGE = 0.3
_HOLD = 1.0


class _GapSteps:
    """Reads a gap that comes in coarse steps, such as whole metres.

    Such a gap is known well only as it crosses from one level to the next; the repeats between
    say little, and share one error. The step is the usual distance between neighbouring levels,
    since a logger that resamples puts a value or two between them.
    """

    def __init__(self) -> None:
        self._step = 0.0
        self._last = self._level = inf
        self._changes = 0

    def read(self, gap: float, dt: float, variance: float) -> tuple[float, float]:
        """The gap to use, and its variance."""
        last, self._last = self._last, gap
        if gap != last:
            self._changes += 1
            if self._changes > 100:  # No repeats any more: it was a steady gap, not a coarse one.
                self._step = 0.0
            if self._step < _FINE_STEP or abs(gap - last) > 1.5 * self._step:
                return gap, variance
            return (gap + last) / 2, max(variance, (_EDGE * self._step) ** 2)
        distance = abs(gap - self._level)
        if self._level == inf and gap % 1.0 == 0.0:
            self._step = 1.0
        elif 0.0 < distance < _GAP_JUMP and self._changes <= 4:
            self._step += 0.3 * (distance - self._step)
        self._level, self._changes = gap, 0
        return gap, max(variance, self._step**2 / 12 * _HOLD / max(dt, 1e-3))


class LeadFilter:
    """Follows one lead, coasts through dropouts, and starts afresh when another takes its place."""

    def __init__(self) -> None:
        self._belief = np.zeros((4, 3))
        self._gap_noise = Noise(guess=0.3, floor=0.03)
        self._speed_noise = Noise(guess=0.1, floor=0.01)
        self._steps = _GapSteps()
        self.drop()

    def drop(self) -> None:
        self._seen = self._born = self._time = -inf
        self._reported = (-inf, 0.0)
        self._doubts = [0, 0]
        self._trend = 0.0

    def _move_to(self, time: float) -> None:
        if time > self._time:
            dt, self._time = time - self._time, time
            # A gap that keeps falling short of the estimate is a lead that brakes hard: listen.
            jerk = _JERK + min(10.0 * max(-self._trend - 0.3, 0.0), 2.0)
            kalman.predict(self._belief, dt, _SPEED, _FADE_TIME, jerk, _POSITION_DRIFT)

    def _start(self, time: float, position: float, ego_speed: float) -> None:
        reported_at, speed = self._reported
        known = abs(time - reported_at) < 0.15
        mean = (position, speed if known else ego_speed, 0.0)
        kalman.reset(self._belief, mean, (0.3, 0.3 if known else 2.5, 0.5))
        self._seen = self._born = self._time = time
        self._doubts = [0, 0]
        self._trend = 0.0
        self._gap_noise.interrupt()
        self._speed_noise.interrupt()

    def _fits(self, index: int, value: float, jump: float) -> bool:
        belief = self._belief
        surprise = abs(value - belief.item(0, index))
        fits = surprise < jump or surprise < jump + 3 * sqrt(abs(belief.item(index + 1, index)))
        self._doubts[index] = 0 if fits else self._doubts[index] + 1
        return fits

    def _follow_trend(self, time: float, miss: float) -> None:
        """Average the gap's misses, for a radar that gives no speed to show braking by."""
        if abs(miss) < _GAP_JUMP and time - self._born > 0.5 and time - self._reported[0] > 1.0:
            self._trend += (miss - self._trend) * min((time - self._seen) / 0.3, 1.0)
        else:
            self._trend *= 0.7

    def measure_speed(self, time: float, lead_speed: float) -> None:
        self._reported = (time, lead_speed)
        if time - self._seen > COAST_TIME:
            return
        self._move_to(time)
        if self._fits(_SPEED, lead_speed, _SPEED_JUMP):
            variance = self._speed_noise.update(time, lead_speed)
            kalman.correct(self._belief, _SPEED, _SPEED, lead_speed, variance)
        elif self._doubts[_SPEED] > 1:
            self._start(time, self._belief.item(0, _POSITION), lead_speed)

    def measure_gap(self, time: float, gap: float, odometer: float, ego_speed: float) -> None:
        unseen = time - self._seen
        if time - self._born < _SETTLING_TIME and time - self._reported[0] > 1.0:
            self._belief[0, _POSITION] = odometer + gap
            self._seen = self._time = max(time, self._time)
            self._steps.read(gap, 0.0, 0.0)
            return
        if unseen <= COAST_TIME:
            self._move_to(time)
            self._follow_trend(time, odometer + gap - self._belief.item(0, _POSITION))
            # A new lead's speed may still be unknown: it could be standing.
            slack = _FASTEST_CLOSING * min(unseen, 0.25) if self._seen - self._born < 0.5 else 0.0
            if self._fits(_POSITION, odometer + gap, _GAP_JUMP + slack):
                gap, variance = self._steps.read(gap, unseen, self._gap_noise.update(time, gap))
                kalman.correct(self._belief, _POSITION, _POSITION, odometer + gap, variance)
                self._seen = max(time, self._seen)
                return
            if self._doubts[_POSITION] < 2:  # One odd reading is a ghost; two are another car.
                return
        self._steps.read(gap, 0.0, 0.0)
        self._start(time, odometer + gap, ego_speed)

    def estimate(self, time: float, odometer: float) -> tuple[float, float, float, float, float]:
        """Whether there is a lead, then its gap, speed, acceleration and age; all 0 without one."""
        if time - self._seen > COAST_TIME:
            return 0.0, 0.0, 0.0, 0.0, 0.0
        self._move_to(time)
        position, speed, accel = self._belief[0].tolist()
        if speed <= 0.0:
            speed, accel = 0.0, max(accel, 0.0)
        accel = min(max(accel, -MAX_DECEL), MAX_ACCEL)
        return 1.0, max(position - odometer, 0.0), speed, accel, time - self._born
