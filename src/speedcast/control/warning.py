"""A forward collision warning. It is not a certified safety function.

`tracking.leads.hazard` says how the two leads move, as far as the sensor can prove it. Each is a
*danger* if the rule below says so. A danger begins a *warning* once that lead's existence score has
reached the setting `confirm`, and the warning lasts for `hold` after the last danger.
"""

from __future__ import annotations

from math import inf
from typing import TYPE_CHECKING, NamedTuple

from speedcast.control.approach import needed_decel, time_to_collision
from speedcast.control.warning_settings import EXTRA_REACTION_TIME, THRESHOLDS, WarningSettings
from speedcast.tracking.kinematics import move

if TYPE_CHECKING:
    from speedcast.prediction.forecast import Forecast
    from speedcast.tracking.leads.hazard import Hazard

__all__ = ["CollisionWarning", "Threat", "WarningSettings"]

_MIN_GAP = 0.1  # m. Keeps the needed deceleration finite.
_ROOM_FOR_LEAD = 5.0  # m. The lead must stop between us and the second lead.

# The rule by reaction time, which was tuned on the 100-Car near-crashes. There is danger if, once
# the driver has reacted, only hard braking would do.
_HARD_DECEL = 3.8  # m/s². Ordinary driving seldom needs it.
_MIN_CLOSING_SPEED = 1.25  # m/s. Slower is parking.
# A driver who is not braking is also warned by the time to collision (TTC), less the reaction time.
_COASTING_DECEL = 0.6  # m/s². Drag and the engine slow a car by less, so more is braking.
_NEAR_TTC = 0.8  # s, at any closing speed beyond parking.
_FAR_TTC = 2.8  # s, when closing fast and firm braking is needed. It suits a late or coarse sensor.
_FAST_CLOSING_SPEED = 3.5  # m/s
_FIRM_DECEL = 1.9  # m/s²

# The rule of plain thresholds has the rest of its numbers in the settings.
_LIFTED_DECEL = 0.3  # m/s². A driver who slows by more has lifted off the throttle.

_SCORE_TOLERANCE = 1e-6  # s. A score is a sum of steps of time, and so not exact.


class Threat(NamedTuple):
    """The two figures are those of the lead or of the second lead, whichever is more urgent."""

    warning: bool
    time_to_collision: float
    """Seconds to contact if nobody reacts; infinite with no lead or no contact."""
    needed_decel: float
    """The gentlest braking that avoids the lead, in m/s²; 0 if none is needed."""


_NO_THREAT = Threat(warning=False, time_to_collision=inf, needed_decel=0.0)


def _urgency(threat: Threat) -> tuple[bool, float, float]:
    return threat.warning, -threat.time_to_collision, threat.needed_decel


class CollisionWarning:
    """Debounces the danger in a stream of forecasts.

    It reads the tracked state and not the forecast speeds: those assume that the driver will
    brake, which is the very thing that a warning cannot count on.
    """

    def __init__(self, settings: WarningSettings | None = None) -> None:
        self.settings = settings or WarningSettings()
        self.ready = False
        """Whether a danger from the lead that was picked would have been warned of just now.

        It says nothing of the second lead, or of an obstacle that was not picked.
        `tracking.leads.hazard` lists the cases in which it is false.
        """
        self._last_danger = -inf

    @property
    def settings(self) -> WarningSettings:
        return self._settings

    @settings.setter
    def settings(self, settings: WarningSettings) -> None:
        self._settings = settings
        self._hold = settings.hold
        self._min_score = settings.confirm - _SCORE_TOLERANCE
        self._reaction_time = settings.reaction_time + EXTRA_REACTION_TIME[settings.sensitivity]
        self._by_thresholds = settings.is_changed(*THRESHOLDS)
        asked_for = settings.is_changed("sensitivity", "reaction_time")
        self._by_reaction = asked_for or not self._by_thresholds

    def update(self, forecast: Forecast) -> Threat:
        time, hazard = forecast.time, forecast.hazard
        if time < self._last_danger:  # The clock went back.
            self._last_danger = -inf
        warning = time - self._last_danger <= self._hold
        threat = _NO_THREAT
        if hazard.has_lead:
            threat = self._assess(hazard, hazard.gap, hazard.lead_speed, hazard.lead_accel)
            # A warning goes on through a dropout, but no new one begins there.
            may_warn = hazard.lead_score >= self._min_score or (warning and hazard.coasting)
            warns = threat.warning and may_warn
            if hazard.lead2_score and hazard.lead2_score >= self._min_score:
                gap = hazard.lead2_gap - _ROOM_FOR_LEAD
                second = self._assess(hazard, gap, hazard.lead2_speed, hazard.lead2_accel)
                warns = warns or second.warning
                threat = max(threat, second, key=_urgency)
            if warns:
                self._last_danger = time
                warning = True
        is_danger = threat.warning
        may_miss_danger = not warning and (is_danger or hazard.may_hide_contact)
        self.ready = hazard.sensor_ready and not may_miss_danger
        return threat if warning == is_danger else threat._replace(warning=warning)

    def _assess(self, hazard: Hazard, gap: float, lead_speed: float, lead_accel: float) -> Threat:
        """The threat of one car ahead, with `warning` set for a danger, proven or not.

        That car is not counted on to speed up.
        """
        ego_speed, ego_accel = hazard.ego_speed, hazard.ego_accel
        closing = ego_speed - lead_speed
        ego_decel = -ego_accel if ego_accel < 0 else 0.0
        lead_decel = -lead_accel if lead_accel < 0 else 0.0
        room = gap if gap > _MIN_GAP else _MIN_GAP
        ttc = time_to_collision(room, ego_speed, ego_decel, lead_speed, lead_decel)
        decel = needed_decel(room, ego_speed, lead_speed, lead_decel)
        danger = self._by_reaction and (
            (ego_decel < _COASTING_DECEL and self._is_contact_near(closing, ttc, decel))
            or self._needs_hard_braking(hazard, gap, lead_speed, lead_decel)
        )
        if self._by_thresholds and not danger:
            danger = self._is_past_thresholds(closing, ego_decel, ttc, decel)
        return Threat(danger, ttc, decel)

    def _is_contact_near(self, closing: float, ttc: float, decel: float) -> bool:
        if closing >= _FAST_CLOSING_SPEED and decel >= _FIRM_DECEL:
            return ttc <= self._reaction_time + _FAR_TTC
        return closing > _MIN_CLOSING_SPEED and ttc <= self._reaction_time + _NEAR_TTC

    def _needs_hard_braking(
        self, hazard: Hazard, gap: float, lead_speed: float, lead_decel: float
    ) -> bool:
        """Whether nothing gentler would do once the driver has reacted."""
        closing_rate = hazard.ego_accel + lead_decel
        if hazard.ego_speed - lead_speed + closing_rate * self._reaction_time <= _MIN_CLOSING_SPEED:
            return False  # The usual case, which needs no more work.
        driven, ego_speed = move(hazard.ego_speed, hazard.ego_accel, self._reaction_time)
        lead_driven, lead_speed = move(lead_speed, -lead_decel, self._reaction_time)
        if ego_speed - lead_speed <= _MIN_CLOSING_SPEED:
            return False
        gap += lead_driven - driven
        # A driver who brakes harder than that is in danger only if even more is needed.
        hard = max(_HARD_DECEL, -hazard.ego_accel)
        return gap <= 0 or needed_decel(gap, ego_speed, lead_speed, lead_decel) >= hard

    def _is_past_thresholds(
        self, closing: float, ego_decel: float, ttc: float, decel: float
    ) -> bool:
        settings = self._settings
        unheeded = closing >= settings.closing_speed and ego_decel < _LIFTED_DECEL
        soon = ttc <= settings.urgent_time_to_collision or (
            unheeded and ttc <= settings.time_to_collision
        )
        return soon and decel >= settings.needed_decel
