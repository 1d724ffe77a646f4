"""What any signal's own values show: that it is stuck, holds a sentinel, or is out of range."""

from __future__ import annotations

from collections import defaultdict
from math import inf

import numpy as np

from speedcast.findings import Finding
from speedcast.inputs.checks import wording
from speedcast.inputs.checks.evidence import History, Streak
from speedcast.inputs.checks.speed import FASTEST_IN_KMH
from speedcast.inputs.checks.spells import Spell, Spells
from speedcast.inputs.checks.windows import Windows
from speedcast.samples import carried_forward
from speedcast.signals import GAPS, HELD, SIGNALS

_STANDING_SPEED = 1.0  # m/s. A car that is slower stands, and may keep any value.
_STUCK_TIME = 30.0  # s. No live sensor keeps exactly one value for so long.
_CLEAR_CHANGE = 4.0  # m/s. A gap in 1 m steps holds in steady traffic, but not through this.
_COARSE_STEP = 0.1  # m/s. Cruise control holds a speed with larger steps, such as whole km/h,
_COARSE_STUCK_TIME = 900.0  # s, for many minutes.
# A sentinel is jumped to and then held exactly. The further it is, the less time proves it.
_JUMP = 10.0  # m
_FAR = 100.0  # m. A nearer gap is no sentinel, unless it is 0 or less.
_FAR_SENTINEL_TIME = 5.0  # s
_VERY_FAR = 200.0  # m. Few radars see further.
_SENTINEL_TIME = 0.45  # s, for a gap that is very far, or 0 or less.
_BEYOND_SECONDS = 3  # A value that is out of range for fewer is a glitch.

_MAY_HOLD = (*HELD, "latitude", "longitude")  # A foot rests on the pedal, and a road runs north.
_GAP_OF = {speed: gap for gap in GAPS for speed in SIGNALS[gap].speeds}


class StuckCheck:
    def __init__(self) -> None:
        self._spells: dict[str, Spells] = defaultdict(Spells)

    def update(self, windows: Windows, history: History) -> None:
        for signal in (signal for signal in windows.signals if signal not in _MAY_HOLD):
            for spell in self._long_spells(signal, windows):
                if finding := self._judge(signal, spell):
                    history.report(spell.end, finding)

    def _long_spells(self, signal: str, windows: Windows) -> list[Spell]:
        rows = windows.rows
        values = rows.drive.column(signal)
        known = ~np.isnan(values)
        if gap := _GAP_OF.get(signal):  # With no lead, many radars send a speed of 0.
            gaps = carried_forward(rows.drive.column(gap))
            known &= (gaps > 0) & (gaps < _VERY_FAR)
        if not known.any():
            return []
        spells = self._spells[signal].update(rows.times[known], values[known], rows.speeds[known])
        columns = Spell._make(spells.T)
        may_be_sentinel = (signal in GAPS) & ((columns.value <= 0) | (columns.value >= _FAR))
        shortest = np.where(may_be_sentinel, _SENTINEL_TIME, _STUCK_TIME / 2)
        long = np.isfinite(columns.value) & (columns.duration > shortest)
        return [Spell._make(spell) for spell in spells[long].tolist()]

    def _judge(self, signal: str, spell: Spell) -> Finding | None:
        jumped_far = spell.value >= _FAR and abs(spell.value - spell.before) > _JUMP
        if signal in GAPS and (spell.value <= 0 or jumped_far):
            return wording.sentinel(signal, spell.value) if _is_sentinel(spell) else None
        if self._is_stuck(signal, spell):
            return wording.stuck(signal, spell.value, spell.start, spell.duration)
        return None

    def _is_stuck(self, signal: str, spell: Spell) -> bool:
        if signal in ("ego_speed", "lead_speed"):
            is_coarse = _COARSE_STEP < self._spells[signal].resolution < inf
            needed = _COARSE_STUCK_TIME if is_coarse else _STUCK_TIME
            return spell.value > _STANDING_SPEED and spell.duration >= needed
        if spell.fastest - spell.slowest > _CLEAR_CHANGE:
            return spell.duration >= _STUCK_TIME / 2
        is_fine_gap = signal in GAPS and spell.value % 1 != 0
        return is_fine_gap and spell.slowest > _STANDING_SPEED and spell.duration >= _STUCK_TIME


def _is_sentinel(spell: Spell) -> bool:
    if spell.value == 0:  # A car that stands may touch its lead.
        return spell.fastest > _STANDING_SPEED
    return spell.duration > _FAR_SENTINEL_TIME or not _FAR <= spell.value < _VERY_FAR


class LimitCheck:
    def __init__(self) -> None:
        self._streaks = {signal: Streak(_BEYOND_SECONDS) for signal in SIGNALS}

    def update(self, windows: Windows, history: History) -> None:
        for signal, summary in windows.signals.items():
            low, high = SIGNALS[signal].limits
            sizes = np.abs(summary.last)
            beyond = sizes > (FASTEST_IN_KMH if signal == "ego_speed" else max(-low, high))
            if signal in GAPS:  # A value that stays the same is a sentinel.
                beyond &= sizes != np.abs(np.round(summary.mean, 6))
            if (at := self._streaks[signal].extend(beyond)) is not None:
                history.report(windows.times[at], _beyond_limits(signal, summary.last[at]))


def _beyond_limits(signal: str, value: float) -> Finding:
    size, (_, high) = abs(value), SIGNALS[signal].limits
    if "%" in SIGNALS[signal].units and size <= 100 * high:
        return wording.in_percent(signal, value)
    if signal == "latitude" and size < 9000 and size % 100 < 60:
        return wording.in_degrees_and_minutes(value)
    return wording.out_of_range(signal, value)
