"""The node's parameters: the one source for its code, config/speedcast.yaml and the docs.

Importing this must not load Numba, since the node reads it before it can say that it is starting.
"""

from __future__ import annotations

import re
from collections.abc import Mapping
from difflib import SequenceMatcher, get_close_matches
from typing import Any

from pydantic import BaseModel, ConfigDict, Field, ValidationError, field_validator
from pydantic.fields import FieldInfo

from speedcast.control.warning_settings import WarningSettings
from speedcast.errors import SpeedcastError, suggestion

_WARNING = "warning."


class Settings(BaseModel):
    """A frozen field can be set only at the start."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)

    model: str = Field(default="adaptive", description="A shipped model's name, or a path.")
    vehicle: str = Field(
        default="",
        frozen=True,
        description="A vehicle profile's path or shipped name; empty for the default topics.",
    )
    lead: str = Field(
        default="",
        frozen=True,
        description="How the lead moves: constant, decay or model; empty for the model's choice.",
    )
    horizon_step: float = Field(
        default=1.0, description="Time between the points of a forecast, a multiple of 0.2, s."
    )
    include_origin: bool = Field(
        default=False, description="Begin each forecast with a point at 0 s, the present state."
    )
    frame_id: str = Field(default="base_link", description="The frame named in the headers.")
    input_timeout: float = Field(
        default=1.0, gt=0, description="Diagnostics call an input silent after this long, s."
    )
    adaptation_file: str = Field(
        default="",
        frozen=True,
        description="Where to keep what the model learns, and resume from; empty to keep nothing.",
    )
    adaptation_period: float = Field(
        default=60.0, gt=0, description="Time between saves of the adaptation, s."
    )
    route_file: str = Field(
        default="",
        description="A GPX, KML, GeoJSON or CSV file of the route ahead; empty for none.",
    )
    warning: WarningSettings = WarningSettings()

    @field_validator("horizon_step")
    @classmethod
    def _whole_steps(cls, step: float) -> float:
        from speedcast.tracking.state import DT, SECONDS

        if not DT <= step <= SECONDS or abs(step / DT - round(step / DT)) > 1e-6:
            raise ValueError(f"should be a multiple of {DT}, from {DT} to {SECONDS}")
        return step

    @field_validator("lead")
    @classmethod
    def _known_lead(cls, lead: str) -> str:
        from speedcast.prediction.transition import LEAD_MODES

        if lead and lead not in LEAD_MODES:
            raise ValueError(f"should be one of {', '.join(LEAD_MODES)}")
        return lead

    def by_name(self) -> dict[str, Any]:
        """The values under the names in `PARAMETERS`."""
        warning = {_WARNING + name: value for name, value in self.warning}
        return self.model_dump(exclude={"warning"}) | warning

    def changed(self, changes: Mapping[str, Any]) -> Settings:
        """A checked copy. Whole numbers count as real ones."""
        nested: dict[str, Any] = {"warning": {}}
        for name, value in (self.by_name() | dict(changes)).items():
            if name not in PARAMETERS:
                raise SpeedcastError(f"unknown parameter '{name}'; {suggestion(name, PARAMETERS)}")
            section = nested["warning"] if name.startswith(_WARNING) else nested
            section[name.removeprefix(_WARNING)] = value
        try:
            return Settings.model_validate(nested, strict=True)
        except ValidationError as error:
            problem = error.errors()[0]
            name = ".".join(map(str, problem["loc"]))
            cause = problem["msg"].removeprefix("Input ").removeprefix("Value error, ")
            raise SpeedcastError(
                f"parameter '{name}' {cause}, not {problem['input']!r:.60}"
            ) from error


PARAMETERS: dict[str, FieldInfo] = {
    **{name: field for name, field in Settings.model_fields.items() if name != "warning"},
    **{_WARNING + name: field for name, field in WarningSettings.model_fields.items()},
}


def nearest_parameter(name: str) -> str | None:
    """The parameter that `name` resembles, if any."""
    return next(iter(get_close_matches(name.lower(), [*PARAMETERS, "use_sim_time"], 1, 0.75)), None)


def is_slip(name: str, parameter: str) -> bool:
    """Whether `name` is a slip of the hand, as `modle` is, and `mode` or `base_frame_id` is not."""
    typed, meant = (re.sub(r"[\W_]", "", word.lower()) for word in (name, parameter))
    if sorted(typed) == sorted(meant):
        return True
    shorter, longer = sorted((typed, meant), key=len)
    extended = longer.startswith(shorter) or longer.endswith(shorter)
    return not extended and SequenceMatcher(None, typed, meant).ratio() >= 0.9
