"""The ego's course, a circle that bends with the yaw rate, at the time of a scan."""

from __future__ import annotations

from collections import deque
from math import exp, inf

from speedcast.signals import SIGNALS
from speedcast.tracking.leads.objects import Detection

# On a straight freeway a driver's corrections reach 1 deg/s for a second, which would swing the
# course by a lane at 70 m. So it follows the slow average, in s, unless the quick one is further
# from that than this wobble, in 1/m.
_QUICK_TIME, _SLOW_TIME, _STEERING_WOBBLE = 0.3, 2.0, 0.0008
TURNING_SPEED = 2.0
"""m/s. Below this, yaw rate over speed says nothing about the road's bend."""
_NEAREST_GUIDE = 10.0  # m. A nearer lead's place in its lane would pass for a tight bend.
_KEPT_SAMPLES = 512  # 2.5 s at 200 Hz, for a late scan.


class Course:
    """`axle` is the metres from the front bumper back to where the car heads along its course."""

    def __init__(self, axle: float) -> None:
        self.bend = 0.0
        """In 1/m, positive to the left."""
        self.is_blind = False
        """The yaw rate has fallen silent, and the course only follows the lead."""
        self._axle, self._quick = axle, 0.0
        self._samples: dict[str, deque[tuple[float, float]]] = {
            signal: deque(maxlen=_KEPT_SAMPLES) for signal in ("ego_speed", "yaw_rate")
        }
        self._yaw_rate_heard = inf  # On the speed's clock, since its own may be another.

    def note(self, signal: str, time: float, value: float) -> None:
        if (samples := self._samples.get(signal)) is None:
            return
        if abs(value) <= SIGNALS[signal].limits[1] and abs(time) < inf:
            if samples and time < samples[-1][0]:
                samples.clear()
                if self._yaw_rate_heard < inf:  # The clock has gone back.
                    self._yaw_rate_heard = min(self._yaw_rate_heard, time)
            samples.append((time, value))
            if signal == "yaw_rate" and (speeds := self._samples["ego_speed"]):
                self._yaw_rate_heard = speeds[-1][0]

    def at(self, signal: str, time: float) -> float | None:
        """The last value up to `time`, or else the newest: `time` is then on another clock."""
        samples = self._samples[signal]
        if samples and samples[0][0] <= time:
            return next(value for stamp, value in reversed(samples) if stamp <= time)
        return samples[-1][1] if samples else None

    def update(self, time: float, step: float, speed: float, lead: Detection | None) -> None:
        """`step` is the time since the last scan, and `lead` the lead as that scan saw it."""
        silence = self._samples["ego_speed"][-1][0] - self._yaw_rate_heard
        self.is_blind = silence > SIGNALS["yaw_rate"].hold
        if not self.is_blind:
            bend = (self.at("yaw_rate", time) or 0.0) / speed if speed > TURNING_SPEED else 0.0
        elif lead and lead.forward > _NEAREST_GUIDE:
            bend = 2 * lead.left / ((lead.forward + self._axle) ** 2 + lead.left**2)
        else:
            bend = 0.0
        quick = self._quick = bend + (self._quick - bend) * exp(-step / _QUICK_TIME)
        slow = quick if self.is_blind else bend + (self.bend - bend) * exp(-step / _SLOW_TIME)
        self.bend = min(max(slow, quick - _STEERING_WOBBLE), quick + _STEERING_WOBBLE)

    def offset(self, seen: Detection, bend: float) -> float:
        """The distance from a course of this bend; exact on it, and close near it."""
        forward, left = seen.forward + self._axle, seen.left
        return left - bend * (forward * forward + left * left) / 2
