"""A forecast, as its users see it."""

from __future__ import annotations

from collections.abc import Sequence
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from speedcast.samples import Array
from speedcast.tracking import state as s

HORIZONS = np.arange(1.0, s.SECONDS + 1)
_STEP_TIMES = np.round(np.arange(s.STEPS + 1) * s.DT, 6)
HORIZONS.flags.writeable = _STEP_TIMES.flags.writeable = False
_WHOLE_SECONDS = slice(s.STEPS_PER_SECOND, None, s.STEPS_PER_SECOND)


class State(NamedTuple):
    """The tracker's estimate at a forecast's origin. The lead's fields are 0 without a lead."""

    ego_speed: float
    ego_accel: float
    has_lead: bool
    gap: float
    lead_speed: float
    lead_accel: float
    lead_age: float
    """Seconds for which this lead has been tracked."""


_STATE_COLUMNS = [getattr(s, field.upper()) for field in State._fields]
_state_of = itemgetter(*_STATE_COLUMNS)


class Trajectory(NamedTuple):
    """A forecast at every 0.2 s step, from the origin (index 0) to 10 s (index 50).

    Positions are metres ahead of the ego's place at the origin. `accel[k]` acts during the step
    that ends at `k`. The lead's fields are None without a lead.
    """

    time: Array
    position: Array
    speed: Array
    accel: Array
    lower: Array
    upper: Array
    lead_position: Array | None
    lead_speed: Array | None


class Forecast:
    """The ego's speed in m/s, with a 90 % band, at `horizons` seconds after `time`."""

    __slots__ = ("_band", "_rows", "time")

    horizons: Array = HORIZONS

    def __init__(self, time: float, rows: Array, band: Array) -> None:
        self.time = time
        self._rows = rows
        self._band = band

    @property
    def speed(self) -> Array:
        return self._rows[_WHOLE_SECONDS, s.EGO_SPEED]

    @property
    def lower(self) -> Array:
        return self._band[0, _WHOLE_SECONDS]

    @property
    def upper(self) -> Array:
        return self._band[1, _WHOLE_SECONDS]

    @property
    def state(self) -> State:
        speed, accel, has_lead, *lead = _state_of(self._rows[0].tolist())
        return State(speed, accel, has_lead > 0, *lead)

    @property
    def lead(self) -> str:
        """What the forecast knows of the lead: one of `LEAD_STATUSES`."""
        return s.LEAD_STATUSES[int(self._rows[0, s.LEAD_STATUS])]

    @property
    def lead2(self) -> tuple[float, float] | None:
        """The gap to the car ahead of the lead, and its speed; None if it is not seen."""
        row = self._rows[0]
        return (row.item(s.LEAD2_GAP), row.item(s.LEAD2_SPEED)) if row[s.HAS_LEAD2] else None

    @property
    def trajectory(self) -> Trajectory:
        rows = self._rows
        has_lead = rows[0, s.HAS_LEAD] > 0
        return Trajectory(
            _STEP_TIMES,
            rows[:, s.POSITION],
            rows[:, s.EGO_SPEED],
            rows[:, s.EGO_ACCEL],
            self._band[0],
            self._band[1],
            rows[:, s.LEAD_POSITION] if has_lead else None,
            rows[:, s.LEAD_SPEED] if has_lead else None,
        )

    def __repr__(self) -> str:
        return f"Forecast(time={self.time}, speed={self.speed.round(2).tolist()})"


def stack(forecasts: Sequence[Forecast]) -> tuple[Array, Array, Array, Array, Array]:
    """A row for each forecast of: state, speed, lower, upper and the least gap on the way.

    Several times quicker than asking each forecast, which would cost as much as the model.
    """
    rows = np.array([f._rows for f in forecasts]).reshape(-1, s.STEPS + 1, s.COLUMNS)
    bands = np.array([f._band for f in forecasts]).reshape(-1, 2, s.STEPS + 1)
    return (
        rows[:, 0, _STATE_COLUMNS],
        rows[:, _WHOLE_SECONDS, s.EGO_SPEED].copy(),
        bands[:, 0, _WHOLE_SECONDS].copy(),
        bands[:, 1, _WHOLE_SECONDS].copy(),
        rows[:, :, s.GAP].min(axis=1),
    )
