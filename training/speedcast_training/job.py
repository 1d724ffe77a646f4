"""What a fitter is given, and the settings that all fitters share."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Any, Literal, TypeVar

import numpy as np
import rich.progress
from pydantic import AfterValidator, BaseModel, ConfigDict, Field
from rich.console import Console

from speedcast.errors import DriveError, SpeedcastError
from speedcast.models.regression import input_indices
from speedcast.samples import Array, Drive
from speedcast_training.data.dataset import Dataset, join, track
from speedcast_training.simulation.drives import generate

Item = TypeVar("Item")
HELD_OUT = 0.15
_FEWEST_ORIGINS = 50


def _flatten(inputs: dict[str, list[float]]) -> list[list[Any]]:
    pairs: list[list[Any]] = [[name, delay] for name, delays in inputs.items() for delay in delays]
    return sorted(pairs, key=lambda pair: pair[1])


def _known(inputs: dict[str, list[float]]) -> dict[str, list[float]]:
    input_indices(_flatten(inputs))
    return inputs


class BaseSettings(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    lead: Literal["constant", "decay"] = "decay"
    safeguards: bool = True
    simulated_hours: float = Field(0.0, ge=0, le=1000)
    band_margin: float = Field(0.0, ge=0, le=1)
    """The band starts wider by about this share, for a model that will meet other roads."""
    calibration_origins: int = Field(8000, ge=100)


class RegressionSettings(BaseSettings):
    inputs: Annotated[dict[str, list[float]], AfterValidator(_known)]
    """The delays, in seconds, at which each feature is read."""

    @property
    def input_list(self) -> list[list[Any]]:
        return _flatten(self.inputs)


@dataclass
class Job:
    kind: str
    drives: Sequence[Drive]
    target: str
    seed: int
    simulated_hours: float
    show_progress: bool

    @cached_property
    def rng(self) -> np.random.Generator:
        return np.random.default_rng(self.seed)

    @property
    def output(self) -> str:
        """The variable that a learned model predicts."""
        return "accel" if self.target == "forecast" else self.target

    @cached_property
    def recorded(self) -> Dataset:
        dataset = track(self.progress(self.drives, "tracking"))
        if len(dataset) < _FEWEST_ORIGINS:
            names = ", ".join(drive.name for drive in self.drives[:3])
            raise DriveError(f"{names}: too short to fit on: it takes 21 s of unbroken driving")
        return dataset

    @cached_property
    def simulated(self) -> Dataset:
        drives = list(generate(self.simulated_hours, self.seed))
        return track(self.progress(drives, "simulating") if drives else [])

    @cached_property
    def dataset(self) -> Dataset:
        return join([self.recorded, self.simulated]) if len(self.simulated) else self.recorded

    def progress(self, items: Iterable[Item], doing: str) -> Iterator[Item]:
        if not self.show_progress:
            return iter(items)
        return iter(
            rich.progress.track(items, f"{self.kind}: {doing}", console=Console(stderr=True))
        )

    def check_export(self, exported: Array, original: Array, tolerance: float = 1e-5) -> None:
        """Refuse a model that does not compute what the library that fitted it does."""
        error = float(np.max(np.abs(exported - original) / (1.0 + np.abs(original))))
        if not error <= tolerance:
            raise SpeedcastError(f"{self.kind}: the export differs from the fit by {error:.2g}")
