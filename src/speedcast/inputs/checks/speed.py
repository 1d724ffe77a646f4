"""Whether the speed has the right unit and sign, and the accelerometer agrees with it."""

from __future__ import annotations

from dataclasses import dataclass
from math import isnan

from speedcast.findings import Finding
from speedcast.inputs.checks import wording
from speedcast.inputs.checks.evidence import Agreement, History, Streak, is_kmh
from speedcast.inputs.checks.windows import Windows

BRISKEST = 5.0  # m/s². Few cars gain speed so fast, and in km/h it is an ordinary 1.4 m/s².
FASTEST_IN_KMH = 400.0  # More is no speed in km/h either.
_FASTEST = 60.0  # m/s: 216 km/h, but a town speed if the number is in km/h.
_FASTEST_REVERSING = 5.0  # m/s
_GRIP = 11.0  # m/s². A sports car that speeds up as hard as it can stays within this,
_MOST_POWER = 240.0  # W/kg, and within this.
_SECONDS = 3  # In a row. Fewer may be a glitch.
_TELLING_ACCELS = (0.3, 10.0)  # m/s². Less may be a hill, and more a glitch.
_TELLING_CHANGES = (0.2, 30.0)  # m/s in a window, likewise.


@dataclass
class SpeedUnit:
    """What is known of the speed's unit."""

    is_converted: bool = False
    """It came with a unit other than m/s, so that being fast proves nothing."""
    is_proved: bool = False
    """The position has shown it, which beats any other sign."""


class SpeedCheck:
    def __init__(self, unit: SpeedUnit) -> None:
        self._unit = unit
        self._accel = Agreement()
        self._fast = Streak(_SECONDS)
        self._brisk = Streak(_SECONDS)
        self._reversing = Streak(_SECONDS)

    def update(self, windows: Windows, history: History) -> None:
        speeds, accels = windows.of("ego_speed").last, windows.of("ego_accel").mean
        before = windows.speed_before
        for time, span, speed, accel in zip(
            windows.times, windows.spans, speeds, accels, strict=True
        ):
            change, before = speed - before, speed
            if isnan(span):
                continue
            if _is_within(accel, _TELLING_ACCELS) and _is_within(change, _TELLING_CHANGES):
                self._accel.update(change, accel * span)
            in_kmh = self._in_kmh(speed, change / span)
            if in_kmh and not self._unit.is_proved:
                history.report(time, in_kmh)
            if self._reversing.add(-_FASTEST < speed < -_FASTEST_REVERSING):
                history.report(time, wording.speed_reversed(speed))
            elif self._accel.opposite:
                history.report(time, wording.accel_reversed())

    def _in_kmh(self, speed: float, gain: float) -> Finding | None:
        """`gain` is the speed's rise in a second."""
        fast = self._fast.add(_FASTEST < speed < FASTEST_IN_KMH)
        brisk = self._brisk.add(BRISKEST < gain < 3 * BRISKEST)
        if not self._unit.is_converted:
            if fast:
                return wording.too_fast(speed)
            if brisk and (gain > _GRIP or gain * speed > _MOST_POWER):
                return wording.too_brisk(gain, speed)
        return wording.outruns_accel(self._accel.ratio) if is_kmh(self._accel.ratio) else None


def _is_within(value: float, sizes: tuple[float, float]) -> bool:
    return sizes[0] < abs(value) < sizes[1]
