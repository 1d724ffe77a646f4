"""Notices signals that are probably misdescribed or broken: wrong unit, wrong sign, stuck."""

from __future__ import annotations

from math import inf
from typing import Any, NamedTuple

from speedcast.signals import Sample

WINDOW = 1.0
"""Evidence is weighed once in so many seconds, which keeps a sample cheap."""
MEMORY = 0.99
"""The share of evidence kept from one window to the next."""
LINGER = 5.0
"""A finding stays current this long after its last evidence."""

FASTEST = 60.0
"""216 km/h, but a town speed if the number is in km/h."""
BRISKEST = 5.0
"""m/s². Few cars gain speed so fast, and in km/h it is an ordinary 1.4 m/s²."""
FASTEST_REVERSING = 5.0
TAILGATING, TAILGATING_SPEED = 2.5, 14.0
"""Nobody keeps within 2.5 m at 50 km/h for long, but a gap in the wrong unit does."""
STUCK_TIME = 30.0
STUCK_WHILE_SPEED_CHANGES = 4.0
"""m/s. A gap in 1 m steps can hold still in steady traffic, but not through such a change."""
FAR, VERY_FAR, JUMP = 100.0, 200.0, 10.0
"""A sentinel is jumped to and then held exactly. The further it is, the less time proves it."""


class Finding(NamedTuple):
    signal: str
    text: str
    remedy: dict[str, Any]
    """Profile keys that would cure it, in SI; empty if none would."""


class _Agreement:
    """Compares how much a signal changed with how much its measured rate says it should have."""

    def __init__(self) -> None:
        self.agree = self.disagree = self.changed = self.expected = 0.0

    def weigh(self, changed: float, expected: float) -> None:
        same = changed * expected > 0
        self.agree = MEMORY * self.agree + same
        self.disagree = MEMORY * self.disagree + (not same)
        self.changed = MEMORY * self.changed + abs(changed)
        self.expected = MEMORY * self.expected + abs(expected)

    @property
    def opposite(self) -> bool:
        return self.disagree > 5 + 4 * self.agree

    @property
    def ratio(self) -> float:
        """Change over expected change; 1 until the evidence is clear."""
        weaker, stronger = sorted((self.agree, self.disagree))
        return self.changed / self.expected if stronger > 8 + 4 * weaker else 1.0


_CHECKED = ("ego_speed", "ego_accel", "gap", "rel_speed", "lead_speed")


class _Held:
    """A signal's latest value, and since when it has been exactly that."""

    __slots__ = ("count", "high", "low", "since", "total", "value")

    def __init__(self) -> None:
        self.value = self.since = inf
        self.total, self.count = 0.0, 0
        self.low = self.high = 0.0  # The ego's speeds meanwhile.


class SignalChecks:
    """Give it every sample; it keeps no more than a few sums."""

    def __init__(self) -> None:
        self._held = {name: _Held() for name in _CHECKED}
        self._slots = [(Sample._fields.index(name), held) for name, held in self._held.items()]
        self._start = self._time = inf
        self._speed_before = self._gap_before = inf
        self._gap_rate, self._speed_rate = _Agreement(), _Agreement()
        self._fast = self._brisk = self._reversing = self._tailgating = 0
        self._moved = self._saw_lead = False
        self._jumped = False
        self._steps = self._backward = self._sparse = 0
        self._found: dict[tuple[str, str], tuple[float, Finding]] = {}

    def update(self, sample: Sample) -> None:
        time = sample.time
        if sample.ego_speed is not None:
            # Speed's stamps are the only clock, since another sensor may have its own.
            self._steps += 1
            self._backward += time < self._time
            self._time = time
            self._moved = self._moved or sample.ego_speed > 0
        gap = sample.gap
        if gap is not None:
            self._saw_lead = self._saw_lead or gap < inf
            if not 0 < gap < FAR:
                self._check_sentinel(gap)
        for slot, held in self._slots:
            value = sample[slot]
            if value is not None:
                if value != held.value:
                    held.value, held.since = value, self._time
                held.total += value
                held.count += 1
        if not -WINDOW < self._time - self._start < WINDOW - 1e-6 and self._time < inf:
            self._close_window()

    def conclude(self, expects_lead: bool) -> None:
        """Add what only the end of a recording can show."""
        if not self._moved and ("ego_speed", "sign") not in self._found:
            text = "is never above 0: unless the car stood still, check its source in the profile"
            self._report("ego_speed", "absent", text)
        if expects_lead and not self._saw_lead:
            text = "never shows a lead: unless the road was empty, check its source and 'valid'"
            self._report("gap", "absent", text)

    def findings(self) -> list[str]:
        """What is suspect now."""
        found = list(self._found.values())
        return [finding.text for time, finding in found if abs(self._time - time) <= LINGER]

    def history(self) -> list[Finding]:
        """Everything that has been suspect, each once."""
        return [finding for _, finding in self._found.values()]

    def _report(self, signal: str, kind: str, text: str, **remedy: Any) -> None:
        self._found[signal, kind] = self._time, Finding(signal, f"{signal} {text}", remedy)

    def _close_window(self) -> None:
        elapsed = self._time - self._start
        means = {name: held.total / held.count for name, held in self._held.items() if held.count}
        speed = self._held["ego_speed"].value
        gap = self._held["gap"].value if "gap" in means else inf
        self._check_clock(elapsed)
        if 0 < elapsed < 3 * WINDOW:
            self._check_speed(speed, elapsed, means)
            self._check_lead(gap, elapsed, means)
            self._check_held(speed, means)
        for name, held in self._held.items():
            if not (0 < elapsed < 3 * WINDOW and name in means):
                held.since = self._time
            if held.since > self._start or held.since == self._time:
                held.low = held.high = speed
            held.total, held.count = 0.0, 0
        self._start, self._speed_before, self._gap_before = self._time, speed, gap

    def _check_clock(self, elapsed: float) -> None:
        self._sparse += 5 * WINDOW < elapsed < inf
        if self._steps > 10 and self._sparse > 0.8 * self._steps:
            unit = "ms" if elapsed < 5e3 else "us" if elapsed < 5e6 else "ns"
            self._report("time", "unit", f"steps by {elapsed:g} s: is it in {unit}?", unit=unit)
        if self._steps > 10 and self._backward > 0.8 * self._steps:
            self._report("time", "order", "runs backwards: sort the rows, oldest first")

    def _check_speed(self, speed: float, elapsed: float, means: dict[str, float]) -> None:
        change = speed - self._speed_before
        self._fast = self._fast + 1 if FASTEST < speed < 400 else 0
        brisk = BRISKEST < change / elapsed < 3 * BRISKEST
        self._brisk = self._brisk + 1 if brisk else 0
        accel = means.get("ego_accel", 0.0)
        if 0.3 < abs(accel) < 10 and 0.2 < abs(change) < 30:
            self._speed_rate.weigh(change, accel * elapsed)
        if self._fast >= 3:
            cause = f"it reads {speed:.0f}"
        elif self._brisk >= 3:
            cause = f"it gains {change / elapsed:.1f} a second"
        elif 3.0 < self._speed_rate.ratio < 4.4:
            cause = f"it changes {self._speed_rate.ratio:.1f} times as fast as ego_accel says"
        else:
            cause = ""
        if cause:
            text = f"looks like km/h, not m/s ({cause}): set 'unit: km/h' in the profile"
            self._report("ego_speed", "unit", text, unit="km/h")
        self._reversing = self._reversing + 1 if -FASTEST < speed < -FASTEST_REVERSING else 0
        if self._reversing >= 3:
            text = f"reads {speed:.0f}, too fast for reversing: flip its sign with 'scale'"
            self._report("ego_speed", "sign", text, scale=-1)
        elif self._speed_rate.opposite:
            text = "has the opposite sign to the speed's change: set 'scale: -1' in the profile"
            self._report("ego_accel", "sign", text, scale=-1)

    def _check_lead(self, gap: float, elapsed: float, means: dict[str, float]) -> None:
        speed = means.get("ego_speed", 0.0)
        close = 0 < gap < TAILGATING and speed > TAILGATING_SPEED
        self._tailgating = self._tailgating + 1 if close else 0
        if self._tailgating >= 10:
            self._report(
                "gap", "unit", f"stays near {gap:.1f} m at {speed:.0f} m/s: check its unit"
            )
        change = gap - self._gap_before
        signal = "rel_speed" if "rel_speed" in means else "lead_speed"
        if signal not in means:
            return
        rate = means[signal] - (means.get("ego_speed", inf) if signal == "lead_speed" else 0.0)
        # A change far beyond the rate is another car, and says nothing about signs.
        if 0.3 < abs(rate) < 100 and 0.1 < abs(change) < 2 + 4 * abs(rate) * elapsed:
            self._gap_rate.weigh(change, rate * elapsed)
        if self._gap_rate.opposite and signal == "lead_speed":
            self._report(signal, "sign", "disagrees with the gap's change: is it the lead's own?")
        elif self._gap_rate.opposite:
            text = (
                "has the opposite sign to the gap's change (it must be lead minus ego): "
                "set 'scale: -1' in the profile"
            )
            self._report(signal, "sign", text, scale=-1)
        if 3.0 < 1 / self._gap_rate.ratio < 4.4:
            text = "looks like km/h beside the gap's change: set 'unit: km/h' in the profile"
            self._report(signal, "unit", text, unit="km/h")

    def _check_held(self, speed: float, means: dict[str, float]) -> None:
        for name in means:
            held = self._held[name]
            if held.since > self._start or not abs(held.value) < inf or not abs(speed) < inf:
                continue
            held.low, held.high = min(held.low, speed), max(held.high, speed)
            duration = self._time - held.since
            sentinel = name == "gap" and self._jumped and not 0 < held.value < FAR
            if self._is_stuck(name, held, duration) and not sentinel:
                text = f"exactly {held.value:g} for {duration:.0f} s from {held.since:.1f} s"
                self._report(name, "stuck", f"looks stuck: {text}")

    def _check_sentinel(self, gap: float) -> None:
        held = self._held["gap"]
        if gap != held.value:
            self._jumped = gap <= 0 or abs(gap - held.value) > JUMP
            return
        touching = gap == 0 and not self._held["ego_speed"].value > 1
        proof = 5.0 if FAR <= gap < VERY_FAR else 0.45
        if self._jumped and not touching and abs(gap) < inf and self._time - held.since > proof:
            text = (
                f"holds at {gap:g}, which may mean no lead: exclude it with 'valid' in the profile"
            )
            self._report("gap", "sentinel", text, valid=[0, gap - 1] if gap > 0 else [0.01, 1000])

    @staticmethod
    def _is_stuck(name: str, held: _Held, duration: float) -> bool:
        if name in ("ego_speed", "lead_speed"):
            return held.value > 1 and duration >= STUCK_TIME
        if held.high - held.low > STUCK_WHILE_SPEED_CHANGES:
            return duration >= STUCK_TIME / 2
        return name == "gap" and held.value % 1 != 0 and held.low > 1 and duration >= STUCK_TIME
