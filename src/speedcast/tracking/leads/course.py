"""The ego's course: the circle that it is driving on."""

from __future__ import annotations

from speedcast.compiled import low_pass
from speedcast.tracking.leads.objects import Lead

TURNING_SPEED = 2.0
"""m/s. Below this, yaw rate over speed says nothing about the road's bend."""

# On a straight freeway a driver's corrections reach 1 deg/s for a second, which would swing the
# course by a lane at 70 m. So it follows a slow average, unless a quick one is too far from that.
_QUICK_TIME = 0.3  # s
_SLOW_TIME = 2.0  # s
_STEERING_WOBBLE = 0.0008  # 1/m by which the two may differ.
_NEAREST_GUIDE = 10.0  # m. A nearer lead's place in its lane would pass for a tight bend.


class Course:
    """`axle` is the metres from the front bumper back to where the car heads along its course."""

    def __init__(self, axle: float) -> None:
        self.bend = 0.0
        """In 1/m, positive to the left."""
        self._axle, self._quick = axle, 0.0

    def turn(self, step: float, speed: float, yaw_rate: float) -> None:
        """Follow a yaw rate for `step` seconds."""
        bend = yaw_rate / speed if speed > TURNING_SPEED else 0.0
        quick = self._quick = low_pass(self._quick, bend, step, _QUICK_TIME)
        slow = low_pass(self.bend, bend, step, _SLOW_TIME)
        self.bend = min(max(slow, quick - _STEERING_WOBBLE), quick + _STEERING_WOBBLE)

    def head_for(self, step: float, lead: Lead) -> None:
        """With no yaw rate, follow the circle that leads to the lead."""
        bend = 0.0
        if lead.exists and lead.forward > _NEAREST_GUIDE:
            x, y = lead.forward + self._axle, lead.left
            bend = 2 * y / (x * x + y * y)
        self.bend = self._quick = low_pass(self._quick, bend, step, _QUICK_TIME)
