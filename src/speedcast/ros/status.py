"""One line of diagnostics, and the one that goes with each forecast."""

from __future__ import annotations

from collections.abc import Iterable
from enum import IntEnum
from typing import NamedTuple

from speedcast.control.warning import Threat

LONGEST_TIME_TO_COLLISION = 100.0
"""Stands for "never" too, since plotting tools cannot scale an axis to infinity."""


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
    {"warning": "false", "time_to_collision": "nan", "needed_decel": "nan", "lead": "silent"},
)


def forecast_status(lead: str, threat: Threat) -> Status:
    level, message = (Level.WARN, "collision warning") if threat.warning else _LEADS[lead]
    values = {
        "warning": "true" if threat.warning else "false",
        "time_to_collision": f"{min(threat.time_to_collision, LONGEST_TIME_TO_COLLISION):.3f}",
        "needed_decel": f"{threat.needed_decel:.3f}",
        "lead": lead,
    }
    return Status("status", level, message, values)
