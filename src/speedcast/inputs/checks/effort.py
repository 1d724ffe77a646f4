"""What the brake, the power and the yaw rate must do while the car is under way.

The power is judged here by its level alone, which needs no model of the car and gives the key that
a profile lacks. Whether it is sound enough to learn from is for `control.power_check` to say.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from speedcast.findings import Finding
from speedcast.inputs.checks import wording
from speedcast.inputs.checks.evidence import History, Streak
from speedcast.inputs.checks.speed import BRISKEST
from speedcast.inputs.checks.windows import WILD, Windows
from speedcast.samples import Array

_UNDER_WAY = 5.0  # m/s
_PULLING = 0.4  # m/s². A car under way that gains so much has no brake pressed,
_PULLING_POWER = 500.0  # W, and draws more than this.
_SIDEWAYS_GRIP = 20.0  # m/s². No car corners so hard, but a yaw rate in deg/s says so in any bend.


class _Fault(NamedTuple):
    finding: Finding
    shows: Callable[[Array, Array], Any]
    """From the signal's values and the speeds."""
    seconds: int = 8
    """How many must show it, with none between that does not."""
    needs_pulling: bool = True


_FAULTS = (
    _Fault(wording.brake_inverted(), lambda brake, _: (brake > 0.5) & (brake < 1.5)),
    _Fault(wording.power_reversed(), lambda power, _: power < 0),
    _Fault(wording.power_in_kw(), lambda power, _: (power != 0) & (abs(power) < _PULLING_POWER)),
    _Fault(
        wording.yaw_rate_in_degrees(),
        lambda rate, speed: abs(rate * speed) > _SIDEWAYS_GRIP,
        seconds=3,
        needs_pulling=False,
    ),
)


class EffortCheck:
    def __init__(self) -> None:
        self._streaks = [Streak(fault.seconds) for fault in _FAULTS]

    def update(self, windows: Windows, history: History) -> None:
        speeds = np.array(windows.of("ego_speed").mean).clip(max=WILD)
        accels = windows.speed_changes / windows.spans
        under_way = speeds > _UNDER_WAY
        pulling = under_way & (accels > _PULLING) & (accels < BRISKEST)
        for fault, streak in zip(_FAULTS, self._streaks, strict=True):
            if fault.finding.signal not in windows.signals:
                continue
            values = np.array(windows.of(fault.finding.signal).mean)
            among = pulling if fault.needs_pulling else under_way
            if len(telling := np.flatnonzero(among & np.isfinite(values))):
                shown = fault.shows(values[telling].clip(-WILD, WILD), speeds[telling])
                if (at := streak.extend(shown)) is not None:
                    history.report(windows.times[telling[at]], fault.finding)
