"""A forecast, as its users see it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np

from speedcast.compiled import formula
from speedcast.prediction import intervals, scenarios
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


# A forecast is one small array. Each row is a part of the trajectory, but for the last.
_POSITION, _SPEED, _ACCEL, _LEAD_POSITION, _LEAD_SPEED, _LOWER, _UPPER, _NOW = range(8)
SHAPE = (_NOW + 1, s.STEPS + 1)
_OUTLINE = np.arange(np.prod(SHAPE)).reshape(SHAPE)[[_SPEED, _LOWER, _UPPER], :: s.STEPS_PER_SECOND]

# That last row holds these columns of the origin, with a `State` first, and then two numbers more.
_NOW_COLUMNS = (
    *(getattr(s, field.upper()) for field in State._fields),
    *(s.LEAD_TRUST, s.LEAD_SCORE, s.LEAD2_TRUST, s.LEAD2_GAP, s.LEAD2_SPEED),
)
_STATE = slice(len(State._fields))
_HAS_LEAD = _NOW_COLUMNS.index(s.HAS_LEAD)
_LEAD_TRUST = _NOW_COLUMNS.index(s.LEAD_TRUST)
_LEAD_SCORE = _NOW_COLUMNS.index(s.LEAD_SCORE)
_LEAD2_TRUST = _NOW_COLUMNS.index(s.LEAD2_TRUST)
_LEAD2_GAP = _NOW_COLUMNS.index(s.LEAD2_GAP)
_LEAD2_SPEED = _NOW_COLUMNS.index(s.LEAD2_SPEED)
_STATUS = len(_NOW_COLUMNS)  # The lead's.
_LEAST_GAP = _STATUS + 1  # On the way.


@formula
def pack(states: Array, edges: Array, status: float, values: Array) -> None:
    least_gap = np.inf
    for step in range(s.STEPS + 1):
        row = states[s.ORIGIN + step]
        values[_POSITION, step] = row[s.POSITION]
        values[_SPEED, step] = row[s.EGO_SPEED]
        values[_ACCEL, step] = row[s.EGO_ACCEL]
        values[_LEAD_POSITION, step] = row[s.LEAD_POSITION]
        values[_LEAD_SPEED, step] = row[s.LEAD_SPEED]
        values[_LOWER, step] = edges[intervals.BELOW, step]
        values[_UPPER, step] = edges[intervals.ABOVE, step]
        values[_NOW, step] = 0.0
        least_gap = min(least_gap, row[s.GAP])
    for place in range(len(_NOW_COLUMNS)):
        values[_NOW, place] = states[s.ORIGIN, _NOW_COLUMNS[place]]
    values[_NOW, _STATUS] = status
    values[_NOW, _LEAST_GAP] = least_gap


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
        values = self._values[_NOW, _STATE].tolist()
        values[_HAS_LEAD] = values[_HAS_LEAD] > 0
        return State(*values)

    @property
    def lead(self) -> str:
        """What the forecast knows of the lead: one of `LEAD_STATUSES`."""
        return s.LEAD_STATUSES[int(self._values.item(_NOW, _STATUS))]

    @property
    def lead_trust(self) -> float:
        """From 0 to 1: how far the readings of the lead are believed."""
        return float(self._values.item(_NOW, _LEAD_TRUST))

    @property
    def lead_confirmed(self) -> float:
        """The lead's existence score in s, confirmed or not; 0 unless it is being measured now."""
        return float(self._values.item(_NOW, _LEAD_SCORE))

    @property
    def lead2(self) -> tuple[float, float] | None:
        """The gap to the car ahead of the lead, and its speed; None if it is not seen."""
        now = self._values[_NOW]
        return (now.item(_LEAD2_GAP), now.item(_LEAD2_SPEED)) if now[_LEAD2_TRUST] else None

    @property
    def trajectory(self) -> Trajectory:
        values, has_lead = self._values, self._values.item(_NOW, _HAS_LEAD)
        return Trajectory(
            time=_STEP_TIMES,
            position=values[_POSITION],
            speed=values[_SPEED],
            accel=values[_ACCEL],
            lower=values[_LOWER],
            upper=values[_UPPER],
            lead_position=values[_LEAD_POSITION] if has_lead else None,
            lead_speed=values[_LEAD_SPEED] if has_lead else None,
        )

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
    return values[:, _NOW, _STATE].copy(), speed, lower, upper, values[:, _NOW, _LEAST_GAP].copy()
