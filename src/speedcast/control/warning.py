"""A forward collision warning. It is not a certified safety function."""

from __future__ import annotations

from math import inf
from typing import TYPE_CHECKING, Literal, NamedTuple

from pydantic import BaseModel, ConfigDict, Field

from speedcast.control.approach import moved_on, needed_decel, time_to_collision

if TYPE_CHECKING:
    from speedcast.prediction.forecast import Forecast
    from speedcast.tracking.leads.hazard import Hazard

_LEAST_GAP = 0.1  # m. Keeps the needed deceleration finite.
_ROUNDING = 1e-6  # s
_EARLIER = {"normal": 0.0, "early": 0.4}  # s added to the reaction time.
_HARD_BRAKING = 3.8  # m/s². Chosen on the 100-Car near-crashes; ordinary driving seldom needs it.
_BRAKING = 0.6  # m/s². Drag and the engine slow a coasting car by less.
# A driver who is not braking is also warned this many s, beyond the reaction time, from contact:
# at any closing speed over the first figure, in m/s, and at one over the second if braking must be
# as firm as the third, in m/s². The latter is in time for a late or coarse sensor too.
_NEAR, _FAR = 0.8, 2.8
_CREEPING, _FAST, _FIRM = 1.25, 3.5, 1.9
_LIFTED = 0.3  # m/s². For the thresholds: a driver who slows by more has lifted off the throttle.
_THRESHOLDS = ("time_to_collision", "closing_speed", "urgent_time_to_collision", "needed_decel")
_REACTION_TIMES = (0.3, 0.5, 0.7, 0.9, 1.1, 1.3, 1.6, 2.0)  # s


class WarningSettings(BaseModel):
    """When to warn. The defaults were chosen on near-crashes and on ordinary driving."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    sensitivity: Literal["normal", "early"] = Field(
        default="normal", description="'normal', or 'early', which allows 0.4 s more to react."
    )
    reaction_time: float = Field(
        default=0.9, ge=0, le=3, description="The time that a driver needs to begin braking, s."
    )
    # Radar ghosts look like a wall for their first half second, and then vanish.
    confirm: float = Field(
        default=0.7, ge=0, le=5, description="A new lead must be measured this long first, s."
    )
    hold: float = Field(
        default=1.0, ge=0, le=30, description="A warning outlasts the danger by this long, s."
    )
    # Changing any of these four selects the rule that they describe.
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

    def is_changed(self, *names: str) -> bool:
        fields = type(self).model_fields
        return any(getattr(self, name) != fields[name].default for name in names)


def settings_range(settings: WarningSettings) -> dict[str, WarningSettings]:
    """Settings from late to early, by short labels, with the given ones among them."""
    if settings.is_changed(*_THRESHOLDS):
        given = settings.time_to_collision, settings.urgent_time_to_collision
        return {
            f"{share:.0%} of the times": settings.model_copy(
                update={
                    "time_to_collision": share * given[0],
                    "urgent_time_to_collision": share * given[1],
                }
            )
            for share in (0.5, 0.7, 0.85, 1.0, 1.15, 1.3, 1.5)
        }
    extra = _EARLIER[settings.sensitivity]
    by_time = {
        time: settings.model_copy(update={"sensitivity": "normal", "reaction_time": time})
        for time in _REACTION_TIMES
    } | {round(settings.reaction_time + extra, 6): settings}
    return {f"{time:g} s": by_time[time] for time in sorted(by_time)}


class Threat(NamedTuple):
    warning: bool
    time_to_collision: float
    """Seconds to contact if nobody reacts; infinite with no lead or no contact."""
    needed_decel: float
    """The gentlest braking that avoids the lead, in m/s²; 0 if none is needed."""


_NO_THREAT = Threat(False, inf, 0.0)


class CollisionWarning:
    """Debounces the danger in a stream of forecasts.

    It reads the tracked state and not the forecast speeds: those assume that the driver will
    brake, which is the very thing that a warning cannot count on.
    """

    def __init__(self, settings: WarningSettings | None = None) -> None:
        self.settings = settings or WarningSettings()
        self.ready = False
        """Whether a danger would have been warned of at the last update."""
        self._last_danger = -inf

    @property
    def settings(self) -> WarningSettings:
        return self._settings

    @settings.setter
    def settings(self, settings: WarningSettings) -> None:
        self._settings, self._hold = settings, settings.hold
        self._reaction = settings.reaction_time + _EARLIER[settings.sensitivity]
        self._by_thresholds = settings.is_changed(*_THRESHOLDS)
        asked_for = settings.is_changed("sensitivity", "reaction_time")
        self._by_reaction = asked_for or not self._by_thresholds

    def update(self, forecast: Forecast) -> Threat:
        time, hazard = forecast.time, forecast.hazard
        self.ready, exposed, has_lead, coasting, confirmed, gap, speed, accel, *lead = hazard
        lead_speed, lead_accel = lead
        if time < self._last_danger:  # The clock went back.
            self._last_danger = -inf
        held = time - self._last_danger <= self._hold
        if not has_lead:
            self.ready = self.ready and (held or not exposed)
            return Threat(True, inf, 0.0) if held else _NO_THREAT
        gap = gap if gap > _LEAST_GAP else _LEAST_GAP
        lead_decel = -lead_accel if lead_accel < 0 else 0.0
        seconds = time_to_collision(
            gap, speed, -accel if accel < 0 else 0.0, lead_speed, lead_decel
        )
        decel = needed_decel(gap, speed, lead_speed, lead_decel)
        danger = (self._by_reaction and self._leaves_no_time(hazard, seconds, decel)) or (
            self._by_thresholds and self._is_past_thresholds(hazard, seconds, decel)
        )
        # A warning goes on through a dropout, but no new one begins there.
        if danger and (confirmed >= self._settings.confirm - _ROUNDING or (held and coasting)):
            self._last_danger, held = time, True
        if not held and (danger or exposed):
            self.ready = False
        return Threat(held, seconds, decel)

    def _leaves_no_time(self, hazard: Hazard, seconds: float, decel: float) -> bool:
        """Whether only hard braking would do once the driver has reacted, or contact is near."""
        *_, gap, speed, accel, lead_speed, lead_accel = hazard
        reaction, closing, lead_accel = self._reaction, speed - lead_speed, min(lead_accel, 0.0)
        if accel > -_BRAKING and (
            (closing > _CREEPING and seconds <= reaction + _NEAR)
            or (closing >= _FAST and seconds <= reaction + _FAR and decel >= _FIRM)
        ):
            return True
        driven, speed = moved_on(speed, accel, reaction)
        lead_driven, lead_speed = moved_on(lead_speed, lead_accel, reaction)
        if speed - lead_speed <= _CREEPING:
            return False
        gap += lead_driven - driven
        return gap <= 0 or needed_decel(gap, speed, lead_speed, -lead_accel) >= max(
            _HARD_BRAKING, -accel
        )

    def _is_past_thresholds(self, hazard: Hazard, seconds: float, decel: float) -> bool:
        settings = self._settings
        fast = hazard.ego_speed - hazard.lead_speed >= settings.closing_speed
        unheeded = fast and hazard.ego_accel > -_LIFTED and seconds <= settings.time_to_collision
        soon = unheeded or seconds <= settings.urgent_time_to_collision
        return soon and decel >= settings.needed_decel
