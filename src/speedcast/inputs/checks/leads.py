"""Whether the gaps are plausible, and change as the leads' speeds say."""

from __future__ import annotations

from collections import defaultdict
from math import nan

import numpy as np

from speedcast.inputs.checks import wording
from speedcast.inputs.checks.evidence import Agreement, History, Streak, is_kmh
from speedcast.inputs.checks.windows import Windows
from speedcast.signals import GAPS, SIGNALS

_LEAST_CHANGE = 0.1  # m in a window. Less is noise.
_LEAST_RATE = 0.3  # m/s, likewise.
_MOST_RATE = 100.0  # m/s. More is a sentinel.
# A change far beyond the rate is another car, and says nothing about signs.
_JUMP_FACTOR = 4.0  # Times the expected change.
_JUMP_MARGIN = 2.0  # m on top of that.
_TAILGATING = 2.5  # m. Nobody keeps so near for long, but a gap in the wrong unit does,
_TAILGATING_SPEED = 14.0  # m/s, at 50 km/h or more,
_TAILGATING_SECONDS = 10  # and for so long.
_MISORDERED_SECONDS = 5  # A cut-in puts the leads out of order for less.


class GapRateCheck:
    """The sign and unit of each relative or lead speed, by its gap's change."""

    def __init__(self) -> None:
        self._agreements: dict[str, Agreement] = defaultdict(Agreement)
        self._last_gaps = dict.fromkeys(GAPS, nan)

    def update(self, windows: Windows, history: History) -> None:
        for gap in GAPS:
            for signal in SIGNALS[gap].speeds:
                if gap in windows.signals and signal in windows.signals:
                    self._compare(gap, signal, windows, history)
            self._last_gaps[gap] = windows.of(gap).last[-1]

    def _compare(self, gap: str, signal: str, windows: Windows, history: History) -> None:
        agreement, rates = self._agreements[signal], np.array(windows.of(signal).mean)
        if signal == "lead_speed":
            rates -= windows.of("ego_speed").mean
        with np.errstate(all="ignore"):
            changes = np.diff(windows.of(gap).last, prepend=self._last_gaps[gap])
            expected = rates * windows.spans
            jump = _JUMP_MARGIN + _JUMP_FACTOR * abs(expected)
            telling = (abs(changes) > _LEAST_CHANGE) & (abs(changes) < jump)
            telling &= (abs(rates) > _LEAST_RATE) & (abs(rates) < _MOST_RATE)
        evidence = np.column_stack((windows.times, changes, expected))[telling]
        for time, change, wanted in evidence.tolist():
            agreement.update(change, wanted)
            if agreement.opposite:
                history.report(time, wording.contradicts_gap(signal))
            if is_kmh(1 / agreement.ratio):
                history.report(time, wording.kmh_beside_gap(signal))


class GapCheck:
    """The gap's size at speed, and the order of the two leads."""

    def __init__(self) -> None:
        self._tailgating = Streak(_TAILGATING_SECONDS)
        self._misordered = Streak(_MISORDERED_SECONDS)

    def update(self, windows: Windows, history: History) -> None:
        gaps, speeds = np.array(windows.of("gap").last), np.array(windows.of("ego_speed").mean)
        close = (gaps > 0) & (gaps < _TAILGATING) & (speeds > _TAILGATING_SPEED)
        if (at := self._tailgating.extend(close)) is not None:
            history.report(windows.times[at], wording.gap_too_small(gaps[at], speeds[at]))
        if "lead2_gap" in windows.signals:
            misordered = windows.of("lead2_gap").last <= gaps
            if (at := self._misordered.extend(misordered)) is not None:
                history.report(windows.times[at], wording.second_lead_is_nearer())
