"""Rolls a model forward from the tracker's state and puts a band around the result."""

from __future__ import annotations

from abc import ABC, abstractmethod

from speedcast.core import state as s
from speedcast.core.bands import Bands
from speedcast.core.forecast import Forecast
from speedcast.core.samples import Array


class Model(ABC):
    """A driver: gives an acceleration for each step of a rollout."""

    predicts_lead = False

    @abstractmethod
    def roll(self, path: Array, lead_mode: int, dt: float) -> None:
        """Fill every row after ORIGIN by calling `transition.advance`."""

    def forecast(self, path: Array, lead_mode: int, slot: int) -> None:
        """Roll from the newest state of a drive. A model that learns as it goes does so here."""
        self.roll(path, lead_mode, s.DT)

    def learned(self) -> dict[str, Array]:
        """The live arrays that hold what has been learned while driving."""
        return {}


class Predictor:
    def __init__(self, model: Model, lead_mode: int, band_weights: Array) -> None:
        self._model = model
        self._lead_mode = lead_mode
        self.bands = Bands(band_weights)

    def forecast(self, time: float, path: Array, slot: int) -> Forecast:
        self._model.forecast(path, self._lead_mode, slot)
        return Forecast(time, path[s.ORIGIN :].copy(), self.bands.around(path, slot))

    def learned(self) -> dict[str, Array]:
        return {"bands": self.bands.learned, **self._model.learned()}
