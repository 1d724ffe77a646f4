"""Whether the position moves as far as the speed says, which also proves the speed's unit."""

from __future__ import annotations

from collections import deque
from collections.abc import Sequence
from math import cos, hypot, isnan, log, nan, radians
from statistics import median

from speedcast.inputs.checks import wording
from speedcast.inputs.checks.evidence import History
from speedcast.inputs.checks.speed import SpeedUnit
from speedcast.inputs.checks.windows import Windows
from speedcast.signals import SPEED

METRES_PER_DEGREE = 111_200.0
# The position is set against the speed over legs.
_SHORTEST_LEG_TIME = 3.5  # s. A fix's timing counts for little over it.
_SHORTEST_LEG = 12.0  # m. A fix's error counts for little over it.
_SLOWEST_FIX = 12.0  # s. For so long, a fix that stays the same may be a slow receiver's repeat.
_FEWEST_LEGS = 5  # The median of the last legs decides, so that a tunnel or a jump does not.
_MOST_LEGS = 25
_UNIT_ERROR = 0.08  # A speedometer may be off by this share.
# What the position's distance over the speed's says, as the least and the most.
_AGREEING = (0.7, 1.4)
_IN_RADIANS = (0.012, 0.03)  # A radian is 57 degrees.


class PositionCheck:
    def __init__(self, unit: SpeedUnit) -> None:
        self._unit = unit
        self._fix = nan, nan
        """Where the present leg began."""
        self._seconds = self._driven = 0.0
        self._ratios: deque[float] = deque(maxlen=_MOST_LEGS)
        """How far the position moved on each leg, over how far the speed says."""

    def update(self, windows: Windows, history: History) -> None:
        if "latitude" not in windows.signals or "longitude" not in windows.signals:
            self._fix = nan, nan
            return
        fixes = zip(windows.of("latitude").last, windows.of("longitude").last, strict=True)
        for time, span, speed, fix in zip(
            windows.times, windows.spans, windows.of("ego_speed").mean, fixes, strict=True
        ):
            self._seconds += span
            self._driven += speed * span
            if (ratio := self._end_leg(*fix)) is not None:
                self._ratios.append(ratio)
                if len(self._ratios) >= _FEWEST_LEGS:
                    self._judge(time, median(self._ratios), history)

    def _end_leg(self, latitude: float, longitude: float) -> float | None:
        """Its ratio, if the leg ends at this fix and says something."""
        seconds, driven = self._seconds, self._driven
        if not (abs(latitude) <= 90 and abs(longitude) <= 360) or seconds < _SHORTEST_LEG_TIME:
            return None
        moved = metres_between(self._fix, (latitude, longitude))
        if moved == 0 and seconds < _SLOWEST_FIX:
            return None
        self._fix = latitude, longitude
        self._seconds = self._driven = 0.0
        is_telling = not isnan(moved) and driven > _SHORTEST_LEG and seconds < 2 * _SLOWEST_FIX
        return moved / driven if is_telling else None

    def _judge(self, time: float, ratio: float, history: History) -> None:
        unit = None if self._unit.is_converted else speed_unit(ratio)
        if _AGREEING[0] < ratio < _AGREEING[1]:
            self._unit.is_proved = True
            history.withdraw("ego_speed", "unit")
        elif unit:
            self._unit.is_proved = True
            history.report(time, wording.speed_beside_position(unit))
        elif _IN_RADIANS[0] < ratio < _IN_RADIANS[1]:
            for signal in ("latitude", "longitude"):
                history.report(time, wording.in_radians(signal))
        else:
            history.report(time, wording.position_disagrees(ratio))


def speed_unit(factor: float) -> str | None:
    """The unit that this factor to m/s belongs to."""
    errors = {unit: abs(log(factor / true)) for unit, true in SPEED.items() if factor > 0}
    return min((u for u in errors if errors[u] < _UNIT_ERROR), key=errors.__getitem__, default=None)


def metres_between(start: Sequence[float], end: Sequence[float]) -> float:
    """From one latitude and longitude to another nearby."""
    eastward = (end[1] - start[1] + 180) % 360 - 180
    return METRES_PER_DEGREE * hypot(end[0] - start[0], eastward * cos(radians(end[0])))
