"""A forecast, as its users see it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np

from speedcast.compiled import formula
from speedcast.prediction import scenarios
from speedcast.samples import Array
from speedcast.tracking import state as s
from speedcast.tracking.leads.hazard import Hazard

HORIZONS = np.arange(1.0, s.SECONDS + 1)
_STEP_TIMES = np.round(np.arange(s.STEPS + 1) * s.DT, 6)
_NO_WEIGHT = np.zeros(s.SECONDS)
HORIZONS.flags.writeable = _STEP_TIMES.flags.writeable = _NO_WEIGHT.flags.writeable = False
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


_STATE_COLUMNS = tuple(getattr(s, field.upper()) for field in State._fields)
_OTHER_COLUMNS = (s.LEAD_TRUST, s.LEAD_SCORE, s.LEAD2_TRUST, s.LEAD2_GAP, s.LEAD2_SPEED)

# A forecast is one small array. Each row is a part of the trajectory, but for the last, which
# holds the state, the other columns, the lead's status and the least gap on the way.
_POSITION, _SPEED, _ACCEL, _LEAD_POSITION, _LEAD_SPEED, _LOWER, _UPPER, _NOW = range(8)
_ROLLED = (s.POSITION, s.EGO_SPEED, s.EGO_ACCEL, s.LEAD_POSITION, s.LEAD_SPEED)
_HAS_LEAD, _OTHERS = State._fields.index("has_lead"), len(State._fields)
_TRUST, _CONFIRMED, _LEAD2_TRUST, _LEAD2_GAP, _LEAD2_SPEED, _STATUS, _LEAST_GAP = range(
    _OTHERS, _OTHERS + 7
)
_NOW_COLUMNS = _STATE_COLUMNS + _OTHER_COLUMNS
SHAPE = (_NOW + 1, s.STEPS + 1)
_OUTLINE = np.arange(np.prod(SHAPE)).reshape(SHAPE)[[_SPEED, _LOWER, _UPPER], :: s.STEPS_PER_SECOND]


@formula
def pack(states: Array, band: Array, status: float, values: Array) -> None:
    least_gap = np.inf
    for step in range(s.STEPS + 1):
        for row, column in enumerate(_ROLLED):
            values[row, step] = states[s.ORIGIN + step, column]
        values[_LOWER, step], values[_UPPER, step] = band[0, step], band[1, step]
        values[_NOW, step] = 0.0
        least_gap = min(least_gap, states[s.ORIGIN + step, s.GAP])
    for place, column in enumerate(_NOW_COLUMNS):
        values[_NOW, place] = states[s.ORIGIN, column]
    values[_NOW, _STATUS], values[_NOW, _LEAST_GAP] = status, least_gap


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


class Energy(NamedTuple):
    """What the next 10 s will take from the battery or tank, with 90 % bands."""

    power: Array
    """Mean watts in each second; negative while charging."""
    power_lower: Array
    power_upper: Array
    net: float
    """Joules in all: the sum of `power`, and `traction` less `recoverable`."""
    net_lower: float
    net_upper: float
    traction: float
    recoverable: float
    peak_power: float


class Car(Protocol):
    """What was known of the car's power when a forecast was made. It never changes."""

    def parameters(self) -> Array: ...

    def energy(self, forecast: Forecast) -> Energy: ...


class Forecast:
    """The ego's speed in m/s, with a 90 % band, at `horizons` seconds after `time`."""

    __slots__ = (
        "_energy",
        "_scenarios",
        "_values",
        "car",
        "hazard",
        "plan_weight",
        "route",
        "time",
    )

    horizons: Array = HORIZONS
    car: Car
    """Set by the `Forecaster`."""

    def __init__(self, time: float, values: Array, route: str, hazard: Hazard) -> None:
        self.time = time
        self.route = route
        """One of "following", "off_route" or "none"."""
        self.hazard = hazard
        self.plan_weight: Array = _NO_WEIGHT
        """From 0 to 1 at each horizon: how far the planned speed was believed. 0 with no plan."""
        self._values = values
        self._scenarios: Array | None = None
        self._energy: Energy | None = None

    @property
    def speed(self) -> Array:
        return self._values[_SPEED, _WHOLE_SECONDS]

    @property
    def lower(self) -> Array:
        return self._values[_LOWER, _WHOLE_SECONDS]

    @property
    def upper(self) -> Array:
        return self._values[_UPPER, _WHOLE_SECONDS]

    @property
    def state(self) -> State:
        speed, accel, has_lead, *lead = self._values[_NOW, :_OTHERS].tolist()
        return State(speed, accel, has_lead > 0, *lead)

    @property
    def lead(self) -> str:
        """What the forecast knows of the lead: one of `LEAD_STATUSES`."""
        return s.LEAD_STATUSES[int(self._values.item(_NOW, _STATUS))]

    @property
    def lead_trust(self) -> float:
        """From 0 to 1: how far the readings of the lead are believed."""
        return float(self._values.item(_NOW, _TRUST))

    @property
    def lead_confirmed(self) -> float:
        """Seconds of agreeing measurements behind the lead; 0 unless it is being measured now."""
        return float(self._values.item(_NOW, _CONFIRMED))

    @property
    def lead2(self) -> tuple[float, float] | None:
        """The gap to the car ahead of the lead, and its speed; None if it is not seen."""
        now = self._values[_NOW]
        return (now.item(_LEAD2_GAP), now.item(_LEAD2_SPEED)) if now[_LEAD2_TRUST] else None

    @property
    def trajectory(self) -> Trajectory:
        position, speed, accel, lead_position, lead_speed, lower, upper, now = self._values
        lead = (lead_position, lead_speed) if now[_HAS_LEAD] else (None, None)
        return Trajectory(_STEP_TIMES, position, speed, accel, lower, upper, *lead)

    @property
    def scenarios(self) -> Array:
        """20 equally likely paths of the speed, a row for each."""
        if self._scenarios is None:
            self._scenarios = scenarios.draw(outlines([self]))[0]
        return self._scenarios

    @property
    def energy(self) -> Energy:
        if self._energy is None:
            self._energy = self.car.energy(self)
        return self._energy

    def __repr__(self) -> str:
        return f"Forecast(time={self.time}, speed={self.speed.round(2).tolist()})"


def outlines(forecasts: Sequence[Forecast]) -> Array:
    """For each forecast: its speed, lower and upper at 0 to 10 s."""
    values = [forecast._values.take(_OUTLINE) for forecast in forecasts]
    return np.array(values).reshape(-1, *_OUTLINE.shape)


def stack(forecasts: Sequence[Forecast]) -> tuple[Array, Array, Array, Array, Array]:
    """A row for each forecast of: state, speed, lower, upper and the least gap on the way.

    Several times quicker than asking each forecast, which would cost as much as the model.
    """
    values = np.array([forecast._values for forecast in forecasts]).reshape(-1, *SHAPE)
    speed, lower, upper = (
        values[:, row, _WHOLE_SECONDS].copy() for row in (_SPEED, _LOWER, _UPPER)
    )
    return values[:, _NOW, :_OTHERS].copy(), speed, lower, upper, values[:, _NOW, _LEAST_GAP].copy()
