"""What the node says of itself: the status of each forecast, and the health of each input."""

from __future__ import annotations

from collections import deque
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field
from enum import IntEnum
from math import inf
from typing import TYPE_CHECKING, NamedTuple

from speedcast.signals import DEGREES, INPUTS, NO_LEAD, PLAN, PLAN_HOLD, SIGNALS, TOO_CLOSE, Sample

if TYPE_CHECKING:  # The status goes out before NumPy and Numba are loaded.
    from speedcast.control.warning import Threat
    from speedcast.inputs.checks import SignalChecks
    from speedcast.prediction.forecast import Forecast
    from speedcast.tracking.health import Health, InputHealth

LONGEST_TIME_TO_COLLISION = 100.0
"""Stands for "never" too, since plotting tools cannot scale an axis to infinity."""
LONGEST_LAG = 0.5
"""s from the sending of its inputs, at which a forecast is too old to act on."""


class Level(IntEnum):
    """As in diagnostic_msgs/DiagnosticStatus."""

    OK = 0
    WARN = 1
    ERROR = 2
    STALE = 3


class Status(NamedTuple):
    name: str
    level: Level
    message: str
    values: dict[str, str]

    def warning_of(self, problems: Iterable[str]) -> Status:
        message = "; ".join([self.message, *problems] if self.level else problems)
        return self._replace(level=max(self.level, Level.WARN), message=message)


_LEADS = {
    "measured": (Level.OK, "following a lead"),
    "coasting": (Level.OK, "following a lead that was not measured just now"),
    "none": (Level.OK, "the road is empty"),
    "doubted": (Level.WARN, "the lead is not trusted"),
    "too_close": (Level.WARN, "something is too close to measure"),
    "silent": (Level.WARN, "the lead's sensor is silent"),
}

NO_SPEED = Status(
    "status",
    Level.STALE,
    "no speed, so no forecast and no collision warning",
    {"warning": "false", "time_to_collision": "nan", "needed_decel": "nan", "lead": "silent"}
    | {"warning_ready": "false", "route": "none"},
)
STARTING = NO_SPEED._replace(message="starting: the model is being loaded and compiled")


def forecast_status(forecast: Forecast, threat: Threat, ready: bool, lag: float) -> Status:
    level, message = _LEADS[lead := forecast.lead]
    if threat.warning:
        level, message = Level.WARN, "collision warning"
    elif not ready:
        level, message = Level.WARN, f"{message}; a danger would not be warned of"
    if lag >= LONGEST_LAG:
        level, message = Level.WARN, f"out of date by {lag:.1f} s: {message}"
    values = {
        "warning": "true" if threat.warning else "false",
        "time_to_collision": f"{min(threat.time_to_collision, LONGEST_TIME_TO_COLLISION):.3f}",
        "needed_decel": f"{threat.needed_decel:.3f}",
        "lead": lead,
        "warning_ready": "true" if ready else "false",
        "route": forecast.route,
    }
    return Status("status", level, message, values)


_REVIEWS_KEPT = 10  # Rates are taken over so many, which is about 2 s.
# A message that is lost to the odd glitch is no reason to alarm anybody.
_TOLERATED_SHARE = 0.1
_CONSEQUENCES = {
    "ego_speed": "no forecasts",
    "gap": "forecasting as if there were no lead",
    **dict.fromkeys(("ego_accel", *SIGNALS["gap"].speeds), "estimated instead"),
    "yaw_rate": "the lane must come from a path, the roadside or the lead",
    "power": "the energy follows road_load",
}
_WITHOUT_IT = "forecasting without it"
_MAY_BE_DELAY = ", though a delay that long cannot be told from a clock offset"
_NO_DISTANCE = {NO_LEAD: "no lead: the road is empty", TOO_CLOSE: "too close to measure"}
# Receivers and OBD adapters commonly give a position or a held signal once a second, unevenly.
_PATIENCE = {name: 2.5 if s.units is DEGREES else s.hold for name, s in SIGNALS.items()}
_PATIENCE[PLAN] = PLAN_HOLD
SECOND_LEAD = ("lead2_gap", *SIGNALS["lead2_gap"].speeds)


class _Count(NamedTuple):
    """The samples until a review."""

    time: float
    accepted: int = 0
    rejected: int = 0


@dataclass(slots=True)
class _Input:
    origin: str
    not_provided: Status
    arrived: float = -inf
    counts: deque[_Count] = field(default_factory=lambda: deque(maxlen=_REVIEWS_KEPT))
    believed: float = -inf


def _delay(name: str, health: Health) -> str:
    delay = 0.0 if name == "ego_speed" else health.inputs[name].delay
    return "unknown" if delay is None or name in health.other_clock else f"{delay:.2f}"


def _not_provided(name: str, origin: str) -> Status:
    values = {"source": origin, "rate_hz": "0.0", "age_s": "inf", "delay_s": "unknown"}
    values |= {"accepted": "0", "rejected": "0"}
    return Status(name, Level.OK, f"not provided; {_CONSEQUENCES.get(name, _WITHOUT_IT)}", values)


class InputMonitor:
    """Says whether each input is alive and believed. Times here are on a steady wall clock.

    `origins` names each signal's topic or bus. An `optional` signal need never come.
    """

    def __init__(
        self,
        origins: Mapping[str, str],
        optional: Collection[str],
        checks: SignalChecks,
        now: float,
    ) -> None:
        self._inputs = {
            name: _Input(origins[name], _not_provided(name, origins[name]))
            for name in INPUTS
            if name in origins
        }
        self._columns = [(Sample._fields.index(name), i) for name, i in self._inputs.items()]
        self._optional = optional
        self._checks = checks
        self._gap = 0.0
        for entry in self._inputs.values():
            entry.counts.append(_Count(now))

    def note(self, sample: Sample, now: float) -> None:
        self._checks.update(sample)
        for column, entry in self._columns:
            if sample[column] is not None:
                entry.arrived = now
        if sample.gap is not None:
            self._gap = sample.gap

    def review(self, health: Health, timeout: float, now: float) -> list[Status]:
        statuses = []
        for name, entry in self._inputs.items():
            if entry.arrived == -inf and name in self._optional:
                entry.counts[0] = _Count(now)
                statuses.append(entry.not_provided)
                continue
            record = health.inputs[name]
            rejected = record.rejected.total()
            if record.accepted > entry.counts[-1].accepted:
                entry.believed = entry.arrived
            then = entry.counts[0]
            entry.counts.append(_Count(now, record.accepted, rejected))
            good, bad = max(record.accepted - then.accepted, 0), rejected - then.rejected
            values = {
                "source": entry.origin,
                "rate_hz": f"{good / (now - then.time) if now > then.time else 0:.1f}",
                "age_s": f"{now - entry.arrived:.2f}",
                "delay_s": _delay(name, health),
                "accepted": str(record.accepted),
                "rejected": str(rejected),
                **{f"rejected: {why}": str(count) for why, count in record.rejected.items()},
            }
            patience = max(timeout, _PATIENCE[name])
            if now - entry.believed > patience:
                level, message = self._absent(name, record, now - entry.arrived > patience)
            else:
                level, message = self._present(name, health, bad > _TOLERATED_SHARE * good)
            statuses.append(Status(name, level, message, values))
        return statuses

    def _absent(self, name: str, record: InputHealth, silent: bool) -> tuple[Level, str]:
        entry = self._inputs[name]
        never = entry.arrived == -inf
        if silent and self._gap in _NO_DISTANCE and name in SIGNALS["gap"].speeds:
            return Level.OK, "no lead"
        # A radar sees the second lead only at times.
        if silent and name in SECOND_LEAD and not (never and name == "lead2_gap"):
            return Level.OK, "no second lead"
        if not silent and not record.rejected and name != "ego_speed":
            return Level.OK, "waiting for ego_speed"
        if not silent:
            cause = f"is all rejected ({', '.join(record.rejected)})"
        else:
            cause = "is silent: nothing received yet" if never else "is silent"
        consequence = _CONSEQUENCES.get(name, _WITHOUT_IT)
        level = Level.ERROR if name == "ego_speed" else Level.WARN
        return level, f"{name} on {entry.origin} {cause}; {consequence}"

    def _present(self, name: str, health: Health, many_rejected: bool) -> tuple[Level, str]:
        subjects = (name, "time") if name == "ego_speed" else (name,)
        problems = [found.text for found in self._checks.findings() if found.signal in subjects]
        if name in health.other_clock:
            offset = health.other_clock[name]
            doubt = _MAY_BE_DELAY if offset < 0 else ""
            apart = f"{offset:+.{0 if abs(offset) > 10 else 1}f} s from speed's"
            problems.append(f"{name} is on another clock, {apart}; corrected{doubt}")
        if many_rejected:
            problems.append(f"{name} is often rejected ({', '.join(health.inputs[name].rejected)})")
        if problems:
            return Level.WARN, "; ".join(problems)
        if name == "gap" and self._gap in _NO_DISTANCE:
            return Level.OK, _NO_DISTANCE[self._gap]
        return Level.OK, "reversing" if name == "ego_speed" and health.reversing else "ok"
