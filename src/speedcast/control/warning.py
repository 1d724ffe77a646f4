"""A forward collision warning. It is not a certified safety function."""

from __future__ import annotations

from math import inf
from typing import TYPE_CHECKING, NamedTuple

from pydantic import BaseModel, ConfigDict, Field

from speedcast.control.approach import needed_decel, time_to_collision

if TYPE_CHECKING:
    from speedcast.core.forecast import Forecast

_LEAST_GAP = 0.1  # Keeps the needed deceleration finite.
_SLOT_ROUNDING = 0.05  # Forecasts are about 0.2 s apart, not exactly.
_LONGEST_PAUSE = 1.0  # After a longer silence, or a clock that went back, the past says nothing.


class WarningSettings(BaseModel):
    """When to warn."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    time_to_collision: float = Field(
        default=3.0, ge=0, le=10, description="Warn at this time to collision or less, s."
    )
    needed_decel: float = Field(
        default=1.5, ge=0, le=10, description="Warn only if braking must be this hard, m/s²."
    )
    min_speed: float = Field(
        default=2.0, ge=0, le=50, description="Begin no warning below this speed, m/s."
    )
    confirm: float = Field(
        default=0.2, ge=0, le=5, description="The danger must last this long first, s."
    )
    hold: float = Field(
        default=1.0, ge=0, le=30, description="A warning outlasts the danger by this long, s."
    )


class Threat(NamedTuple):
    warning: bool
    time_to_collision: float
    """Seconds to contact if nobody reacts; infinite with no lead or no contact."""
    needed_decel: float
    """The gentlest braking that avoids the lead, in m/s²; 0 if none is needed."""


class CollisionWarning:
    """Debounces the danger in a stream of forecasts.

    It reads the tracked state and not the forecast speeds: those assume that the driver will
    brake, which is the very thing that a warning cannot count on.
    """

    def __init__(self, settings: WarningSettings | None = None) -> None:
        self.settings = settings or WarningSettings()
        self._time = -inf
        self._danger_since = inf
        self._warn_until = -inf

    def update(self, forecast: Forecast) -> Threat:
        time, state, settings = forecast.time, forecast.state, self.settings
        if not 0 <= time - self._time <= _LONGEST_PAUSE + _SLOT_ROUNDING:
            self._danger_since, self._warn_until = inf, -inf
        self._time = time

        seconds, decel = inf, 0.0
        if state.has_lead:
            gap, lead_speed = max(state.gap, _LEAST_GAP), max(state.lead_speed, 0.0)
            ego_decel, lead_decel = max(-state.ego_accel, 0.0), max(-state.lead_accel, 0.0)
            seconds = time_to_collision(gap, state.ego_speed, ego_decel, lead_speed, lead_decel)
            decel = needed_decel(gap, state.ego_speed, lead_speed, lead_decel)

        warning = time < self._warn_until
        if (
            seconds <= settings.time_to_collision
            and decel >= settings.needed_decel
            and (warning or state.ego_speed >= settings.min_speed)
        ):
            self._danger_since = min(self._danger_since, time)
            if warning or time - self._danger_since >= settings.confirm - _SLOT_ROUNDING:
                warning, self._warn_until = True, time + settings.hold + _SLOT_ROUNDING
        else:
            self._danger_since = inf
        return Threat(warning, seconds, decel)
