"""Whether the time is in seconds and runs forwards, and the speed comes often enough."""

from __future__ import annotations

import numpy as np

from speedcast.inputs.checks import wording
from speedcast.inputs.checks.evidence import History
from speedcast.inputs.checks.speed import BRISKEST
from speedcast.inputs.checks.windows import Windows
from speedcast.limits import SLOWEST_SPEED_PERIOD
from speedcast.signals import TIME

_SPARSE = 1.25 * SLOWEST_SPEED_PERIOD  # s, with room for jitter.
_FEWEST_STEPS = 10  # Fewer show no habit.
_MOST = 0.8  # The share of the steps that must show a fault. Fewer are holes or restarts.
_TOP_SPEED = 40.0  # m/s. A speed that reads more is scaled down to this, since its unit is unknown.
_SPEED_NOISE = 0.3  # m/s from one sample to the next.
_UNIX_TIMES = (9e8, 4e9)  # s: from 1998 to 2096.
_LONGEST_UNIX_STEP = 1000.0  # s
_LONGEST_STEP = 5.0  # s. The unit is the largest in which a step is shorter than this.


class ClockCheck:
    def __init__(self) -> None:
        self._steps = self._backward = self._sparse = 0
        self._sparse_change = 0.0
        """The sum of the speed's changes over the sparse steps."""
        self._top_speed = 0.0

    def update(self, windows: Windows, history: History) -> None:
        time, changes = windows.times[-1], windows.speed_changes
        self._top_speed = float(np.fmax.reduce(windows.end_speeds, initial=self._top_speed))
        self._steps += len(windows.rows.speed_steps)
        self._backward += int((windows.rows.speed_steps < 0).sum())
        sparse = (windows.steps > _SPARSE) & np.isfinite(changes)
        self._sparse += int(sparse.sum())
        self._sparse_change += float(np.abs(changes[sparse]).sum())
        if self._is_usual(self._sparse) and sparse.any():
            step = float(np.median(windows.steps[sparse]))
            unit = time_unit(time, step, self._sparse_change / self._sparse, self._top_speed)
            if unit == "s":
                history.withdraw("time", "unit")
                history.report(time, wording.too_slow(step))
            else:
                history.withdraw("ego_speed", "slow")
                history.report(time, wording.time_in(unit, step))
        if self._is_usual(self._backward):
            history.report(time, wording.time_runs_backwards())

    def _is_usual(self, count: int) -> bool:
        return self._steps > _FEWEST_STEPS and count > _MOST * self._steps


def time_unit(time: float, step: float, change: float, top_speed: float) -> str:
    """The unit of a time that moves by `step` while the speed, in any unit, moves by `change`."""
    change /= max(top_speed / _TOP_SPEED, 1.0)  # In about m/s.
    is_unix_time = _UNIX_TIMES[0] < time < _UNIX_TIMES[1]
    too_lively = change > max(_SPEED_NOISE, BRISKEST * step / 1000)  # For a step in ms.
    if step <= _SPARSE or (is_unix_time and step < _LONGEST_UNIX_STEP) or too_lively:
        return "s"
    return next((unit for unit in ("ms", "us") if step * TIME[unit] < _LONGEST_STEP), "ns")
