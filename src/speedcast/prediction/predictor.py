"""Rolls a model forward from the tracker's state and puts a band around the result."""

from __future__ import annotations

from abc import ABC, abstractmethod

from speedcast.prediction.forecast import Forecast
from speedcast.prediction.intervals import Bands
from speedcast.samples import Array
from speedcast.tracking import state as s


class Model(ABC):
    """A driver: gives an acceleration for each step of a rollout."""

    predicts_lead = False

    @abstractmethod
    def roll(self, states: Array, lead_mode: int, dt: float) -> None:
        """Fill every row after ORIGIN by calling `transition.advance`."""

    def forecast(self, states: Array, lead_mode: int, tick: int) -> None:
        """Roll from the newest state of a drive. A model that learns as it goes does so here."""
        self.roll(states, lead_mode, s.DT)

    def learned(self) -> dict[str, Array]:
        """The live arrays that hold what has been learned while driving."""
        return {}


class Predictor:
    def __init__(self, model: Model, lead_mode: int, band_weights: Array) -> None:
        self._model = model
        self._lead_mode = lead_mode
        self.bands = Bands(band_weights)

    def forecast(self, time: float, states: Array, tick: int) -> Forecast:
        self._model.forecast(states, self._lead_mode, tick)
        return Forecast(time, states[s.ORIGIN :].copy(), self.bands.around(states, tick))

    def learned(self) -> dict[str, Array]:
        return {"bands": self.bands.learned, **self._model.learned()}
