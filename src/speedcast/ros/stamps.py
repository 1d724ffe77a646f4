"""Seconds to ROS stamps and back, and times for the messages that have no usable stamp."""

from __future__ import annotations

from collections import defaultdict, deque
from collections.abc import Sequence
from math import inf
from typing import Any

from speedcast.inputs.lag import ON_TIME
from speedcast.signals import HELD, SIGNALS, Sample

LAST_SECOND = 2**31 - 1

_MOST_WAITING = 256  # Samples of one topic.
_LONGEST_WAIT = max(SIGNALS[name].hold for name in HELD)  # s. An older one would not hold.
_LONGEST_SPREAD = 0.5  # Seconds before a speed, over which the values that wait for it may lie.
_FIRST_STEP = 1.0  # A clock that starts at zero gives its second speed within so many seconds.
_PACE_SAMPLES = 10  # Of the sim time, over about a second.


def split(seconds: float) -> tuple[int, int]:
    """A stamp's `sec` and `nanosec`. Times that a stamp cannot hold are clipped."""
    whole, fraction = divmod(min(max(seconds, -LAST_SECOND), LAST_SECOND), 1)
    return divmod(int(whole) * 10**9 + round(fraction * 1e9), 10**9)


def seconds_of(stamp: Any) -> float:
    return float(stamp.sec + stamp.nanosec / 1e9)


class SimClock:
    """Says what the sim time was when a message that has waited was sent."""

    def __init__(self) -> None:
        self._readings: deque[tuple[float, float]] = deque(maxlen=_PACE_SAMPLES)
        """Steady times and sim times, from when messages came on time."""

    def at(self, sim_time: float, now: float, lag: float) -> float:
        readings = self._readings
        if lag <= ON_TIME or len(readings) < 2:
            if readings and sim_time < readings[-1][1]:  # A bag has begun again.
                readings.clear()
            if not readings or now - readings[-1][0] >= ON_TIME:
                readings.append((now, sim_time))
            return sim_time
        # /clock has waited too, so its present value is no guide.
        (first_time, first_sim), (last_time, last_sim) = readings[0], readings[-1]
        pace = (last_sim - first_sim) / (last_time - first_time)
        return last_sim + pace * (now - lag - last_time)


class UnstampedSamples:
    """Times a held signal that has no stamp, such as the pedal, by the speed that follows it.

    Its time of arrival would do in a car, but not in a replay, whose stamps run at another pace.
    """

    def __init__(self) -> None:
        self.waiting: defaultdict[str, deque[tuple[float, Sample]]] = defaultdict(
            lambda: deque(maxlen=_MOST_WAITING)
        )
        """By topic, each with its time of arrival."""
        self._last_time = -inf

    def release(self, speed_time: float, now: float) -> list[Sample]:
        """Those that wait, in order, and each topic's newest at `speed_time` exactly."""
        spread = min(abs(speed_time - self._last_time), _LONGEST_SPREAD)
        self._last_time = speed_time
        released = []
        for waiting in self.waiting.values():
            fresh = [sample for arrived, sample in waiting if now - arrived <= _LONGEST_WAIT]
            for number, sample in enumerate(fresh, 1):
                released.append(
                    sample._replace(time=speed_time - spread * (1 - number / len(fresh)))
                )
        self.waiting.clear()
        return released


class ZeroStamps:
    """Tells a clock that starts at zero from a driver that leaves its stamps unset.

    It holds the samples at the very start until a second speed shows what their 0 meant.
    """

    def __init__(self) -> None:
        self.settled = False
        self._held: deque[tuple[str, Sample, bool]] = deque(maxlen=_MOST_WAITING)
        self._has_speed = False

    def release(
        self, topic: str, sample: Sample, stamp: float | None
    ) -> Sequence[tuple[str, Sample]]:
        """The samples to use now. Those with a `stamp` of 0 come timed by their arrival."""
        is_speed = sample.ego_speed is not None
        if is_speed and (stamp != 0 or self._has_speed):
            self.settled = True
            real = stamp is not None and 0 < stamp <= _FIRST_STEP
            held = [(t, s._replace(time=0.0) if real and zero else s) for t, s, zero in self._held]
            return [*held, (topic, sample)]
        if stamp != 0 and not self._held:
            return [(topic, sample)]
        self._has_speed |= is_speed
        self._held.append((topic, sample, stamp == 0))
        return []
