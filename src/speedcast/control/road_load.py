"""What it costs to move the car on a level road."""

from __future__ import annotations

from pydantic import BaseModel, ConfigDict, Field


class RoadLoad(BaseModel):
    """The profile's `road_load` key. The defaults are a mid-size hybrid SUV."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    mass: float = Field(default=1750.0, gt=0, le=200_000, description="Mass with load, kg.")
    drag_area: float = Field(
        default=0.85, ge=0, le=20, description="Drag coefficient times frontal area, m²."
    )
    rolling_resistance: float = Field(
        default=0.01, ge=0, le=0.5, description="Rolling resistance as a share of the weight."
    )
    drive_efficiency: float = Field(
        default=0.9, gt=0, le=1, description="Share of the energy drawn that reaches the wheels."
    )
    regen_efficiency: float = Field(
        default=0.65, ge=0, le=1, description="Share of the braking energy that is stored again."
    )
