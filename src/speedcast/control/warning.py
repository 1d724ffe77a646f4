"""A forward collision warning. It is not a certified safety function."""

from __future__ import annotations

from math import inf
from typing import TYPE_CHECKING, NamedTuple

from pydantic import BaseModel, ConfigDict, Field

from speedcast.control.approach import needed_decel, time_to_collision

if TYPE_CHECKING:
    from speedcast.prediction.forecast import Forecast

_LEAST_GAP = 0.1  # Keeps the needed deceleration finite.
_SOUND = 0.75  # With less trust in the lead than this, only an urgent danger counts.
_CONFIRM_DOUBTED = 2.0  # Seconds for which a poor sensor must agree with itself.
_ROUNDING = 1e-6
_BRAKING = 0.3  # A driver who slows by more than this has at least lifted off the throttle.


class WarningSettings(BaseModel):
    """When to warn. The defaults were chosen on the I-24 training drives."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    time_to_collision: float = Field(
        default=3.8,
        ge=0,
        le=10,
        description="Warn at this time to collision if closing fast and not braking, s.",
    )
    closing_speed: float = Field(
        default=3.2, ge=0, le=50, description="What counts as closing fast, m/s."
    )
    urgent_time_to_collision: float = Field(
        default=2.0, ge=0, le=10, description="Otherwise warn at this time to collision, s."
    )
    needed_decel: float = Field(
        default=1.8, ge=0, le=10, description="Warn only if braking must be this hard, m/s²."
    )
    # Radar ghosts look like a wall for their first half second, and then vanish.
    confirm: float = Field(
        default=0.7, ge=0, le=5, description="A new lead must be measured this long first, s."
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
        self._last_danger = -inf

    def update(self, forecast: Forecast) -> Threat:
        state, settings = forecast.state, self.settings
        if forecast.time < self._last_danger:  # The clock went back.
            self._last_danger = -inf
        seconds, decel = inf, 0.0
        if state.has_lead:
            gap, ego_speed, lead_speed = (
                max(state.gap, _LEAST_GAP),
                state.ego_speed,
                state.lead_speed,
            )
            ego_decel, lead_decel = max(-state.ego_accel, 0.0), max(-state.lead_accel, 0.0)
            doubted = forecast.lead_trust < _SOUND
            # Acceleration is what a poor sensor gets most wrong.
            lead_decel *= not doubted
            seconds = time_to_collision(gap, ego_speed, ego_decel, lead_speed, lead_decel)
            decel = needed_decel(gap, ego_speed, lead_speed, lead_decel)
            fast = ego_speed - lead_speed >= settings.closing_speed
            urgent = seconds <= settings.urgent_time_to_collision
            unheeded = fast and ego_decel < _BRAKING and seconds <= settings.time_to_collision
            soon = urgent and fast if doubted else urgent or unheeded
            needed = max(settings.confirm, _CONFIRM_DOUBTED * doubted)
            confirmed = forecast.lead_confirmed >= needed - _ROUNDING
            # A warning goes on through a dropout, but no new one begins there.
            goes_on = forecast.time - self._last_danger <= settings.hold and not doubted
            if soon and decel >= settings.needed_decel and (confirmed or goes_on):
                self._last_danger = forecast.time
        return Threat(forecast.time - self._last_danger <= settings.hold, seconds, decel)
