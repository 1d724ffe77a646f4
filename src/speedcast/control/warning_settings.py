"""The collision warning's settings. The node reads them before NumPy and Numba are loaded."""

from __future__ import annotations

from typing import Literal

from pydantic import BaseModel, ConfigDict, Field

EXTRA_REACTION_TIME = {"normal": 0.0, "early": 0.4}
"""s, by sensitivity."""
THRESHOLDS = ("time_to_collision", "closing_speed", "urgent_time_to_collision", "needed_decel")
"""The settings that make up the rule of plain thresholds."""

# What `settings_range` tries for each rule.
_REACTION_TIMES = (0.3, 0.5, 0.7, 0.9, 1.1, 1.3, 1.6, 2.0)  # s
_TTC_SHARES = (0.5, 0.7, 0.85, 1.0, 1.15, 1.3, 1.5)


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
    if settings.is_changed(*THRESHOLDS):
        return {
            f"{share:.0%} of the times": settings.model_copy(
                update={
                    "time_to_collision": share * settings.time_to_collision,
                    "urgent_time_to_collision": share * settings.urgent_time_to_collision,
                }
            )
            for share in _TTC_SHARES
        }
    extra = EXTRA_REACTION_TIME[settings.sensitivity]
    by_time = {
        time: settings.model_copy(update={"sensitivity": "normal", "reaction_time": time})
        for time in _REACTION_TIMES
    } | {round(settings.reaction_time + extra, 6): settings}
    return {f"{time:g} s": by_time[time] for time in sorted(by_time)}
