"""Says whether each input is alive and believed. Times here are on a steady wall clock."""

from __future__ import annotations

from collections import deque
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from math import inf

from speedcast.inputs.inspection.checks import SignalChecks
from speedcast.ros.status import Level, Status
from speedcast.signals import NO_LEAD, SIGNALS, Sample
from speedcast.tracking.validation import Health, InputHealth

_REVIEWS_KEPT = 10
# A message that is lost to the odd glitch is no reason to alarm anybody.
_TOLERATED_SHARE = 0.1
_CONSEQUENCES = {"ego_speed": "no forecasts", "gap": "forecasting as if there were no lead"}


@dataclass(slots=True)
class _Input:
    origin: str
    arrived: float = -inf
    # The time, and the samples accepted and rejected until then, at the last few reviews.
    counts: deque[tuple[float, int, int]] = field(
        default_factory=lambda: deque(maxlen=_REVIEWS_KEPT)
    )
    believed: float = -inf


class InputMonitor:
    """`origins` names each signal's topic or bus. An `optional` signal need never come."""

    def __init__(self, origins: Mapping[str, str], optional: Collection[str], now: float) -> None:
        self._inputs = {name: _Input(origins[name]) for name in SIGNALS if name in origins}
        self._columns = [(Sample._fields.index(name), i) for name, i in self._inputs.items()]
        self._optional = optional
        self._checks = SignalChecks()
        self._road_is_empty = False
        for entry in self._inputs.values():
            entry.counts.append((now, 0, 0))

    def note(self, sample: Sample, now: float) -> None:
        self._checks.update(sample)
        for column, entry in self._columns:
            if sample[column] is not None:
                entry.arrived = now
        if sample.gap is not None:
            self._road_is_empty = sample.gap == NO_LEAD

    def review(self, health: Health, timeout: float, now: float) -> list[Status]:
        statuses = []
        for name, entry in self._inputs.items():
            record = health.inputs[name]
            rejected = record.rejected.total()
            if record.accepted > entry.counts[-1][1]:
                entry.believed = entry.arrived
            then, accepted_then, rejected_then = entry.counts[0]
            entry.counts.append((now, record.accepted, rejected))
            good, bad = max(record.accepted - accepted_then, 0), rejected - rejected_then
            values = {
                "source": entry.origin,
                "rate_hz": f"{good / (now - then) if now > then else 0:.1f}",
                "age_s": f"{now - entry.arrived:.2f}",
                "accepted": str(record.accepted),
                "rejected": str(rejected),
                **{f"rejected: {why}": str(count) for why, count in record.rejected.items()},
            }
            if now - entry.believed > timeout:
                level, message = self._absent(name, record, now - entry.arrived > timeout)
            else:
                level, message = self._present(name, health, bad > _TOLERATED_SHARE * good)
            statuses.append(Status(name, level, message, values))
        return statuses

    def _absent(self, name: str, record: InputHealth, silent: bool) -> tuple[Level, str]:
        entry = self._inputs[name]
        never = entry.arrived == -inf
        if never and name in self._optional:
            return Level.OK, "not provided; estimated instead"
        if silent and self._road_is_empty and name in ("rel_speed", "lead_speed"):
            return Level.OK, "no lead"
        if not silent:
            cause = f"is all rejected ({', '.join(record.rejected)})"
        else:
            cause = "is silent: nothing received yet" if never else "is silent"
        consequence = _CONSEQUENCES.get(name, "estimated instead")
        level = Level.ERROR if name == "ego_speed" else Level.WARN
        return level, f"{name} on {entry.origin} {cause}; {consequence}"

    def _present(self, name: str, health: Health, many_rejected: bool) -> tuple[Level, str]:
        subjects = (name, "time") if name == "ego_speed" else (name,)
        problems = [text for text in self._checks.findings() if text.startswith(subjects)]
        if name in health.other_clock:
            offset = health.other_clock[name]
            problems.append(f"{name} is on another clock, {offset:+.0f} s from speed's; corrected")
        if many_rejected:
            problems.append(f"{name} is often rejected ({', '.join(health.inputs[name].rejected)})")
        if problems:
            return Level.WARN, "; ".join(problems)
        if name == "gap" and self._road_is_empty:
            return Level.OK, "no lead: the road is empty"
        return Level.OK, "reversing" if name == "ego_speed" and health.reversing else "ok"
