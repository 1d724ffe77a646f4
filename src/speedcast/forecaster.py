"""Samples in, forecasts out: the one path that the node, the evaluator and your code share."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from speedcast.models.adaptive.route_memory import POINT
from speedcast.models.registry import build_predictor
from speedcast.prediction.forecast import Forecast
from speedcast.prediction.predictor import Predictor
from speedcast.samples import Array, PathUpdate
from speedcast.signals import Sample
from speedcast.storage import adaptation
from speedcast.storage.model_file import ModelFile, load_model
from speedcast.tracking.health import Health
from speedcast.tracking.tracker import Tracker


class ReadyModel(NamedTuple):
    file: ModelFile
    predictor: Predictor


def prepare_model(
    model: str | Path | ModelFile, lead: str | None = None, *, every_signal: bool = True
) -> ReadyModel:
    """Load and compile a model for one `set_model`, which is then instant. Any thread may.

    Without `every_signal`, what only a position or a pedal needs is compiled when one first comes.
    """
    file = model if isinstance(model, ModelFile) else load_model(model)
    # A trial run on throwaway state compiles everything now, instead of on the road.
    tracker, trial = Tracker(), build_predictor(file, lead)
    for step in range(8 if every_signal else 2):
        sample = Sample(0.2 * step, 20.0, gap=30.0)
        if every_signal:
            sample = sample._replace(accel_pedal=0.1, latitude=0.0, longitude=3.6e-5 * step)
        tracker.update(*sample)
        trial.forecast(sample.time, tracker)
    if every_signal and (route := trial.model.route):
        route.restore(np.zeros((1, POINT.itemsize), np.uint8))
    return ReadyModel(file, build_predictor(file, lead))


class Forecaster:
    """Forecasts one car's speed. Not thread-safe.

    `model` is a shipped name or a path. `lead` says how the lead moves in a rollout: "constant",
    "decay" or "model"; by default as the model was fitted.
    """

    def __init__(
        self, model: str | Path | ModelFile | ReadyModel = "adaptive", *, lead: str | None = None
    ):
        self._lead = lead
        self._tracker = Tracker()
        if not isinstance(model, ReadyModel):
            model = prepare_model(model, lead, every_signal=False)
        self.set_model(model)

    def update(
        self,
        time: float,
        ego_speed: float | None = None,
        ego_accel: float | None = None,
        gap: float | None = None,
        rel_speed: float | None = None,
        lead_speed: float | None = None,
        accel_pedal: float | None = None,
        lead2_gap: float | None = None,
        lead2_rel_speed: float | None = None,
        latitude: float | None = None,
        longitude: float | None = None,
        brake: float | None = None,
        power: float | None = None,
        yaw_rate: float | None = None,
    ) -> Forecast | None:
        """Take in whatever was measured at `time`, in SI units; return a forecast if one is due.

        One is due at the first speed of each 0.2 s tick. Bad samples are counted in `health` and
        skipped. A gap of inf is a working radar that sees no lead, and -inf one too close to
        measure.
        """
        tracker = self._tracker
        if tracker.update(
            time,
            ego_speed,
            ego_accel,
            gap,
            rel_speed,
            lead_speed,
            accel_pedal,
            lead2_gap,
            lead2_rel_speed,
            latitude,
            longitude,
            brake,
            power,
            yaw_rate,
        ):
            return self._predictor.forecast(float(time), tracker)
        return None

    def run(self, table: Array, paths: Iterable[PathUpdate] = ()) -> Iterator[tuple[int, Forecast]]:
        """`update` for each row of a drive's table, but quicker: the row and each forecast."""
        tracker, waiting = self._tracker, deque(paths)
        for row in tracker.run(table):
            time = table.item(row, 0)
            while waiting and waiting[0].after < time:
                self.update_path(waiting.popleft())
            yield row, self._predictor.forecast(time, tracker)

    def set_route(self, points: ArrayLike | None) -> None:
        """Rows of latitude and longitude in the order of driving; None clears the route."""
        self._tracker.route.set_route(points)

    def update_path(self, update: PathUpdate) -> None:
        self._tracker.route.update_path(update)

    @property
    def route_problem(self) -> str:
        return self._tracker.route.problem

    def set_model(self, model: str | Path | ModelFile | ReadyModel) -> None:
        """Switch models and keep tracking. On a `SpeedcastError` the old model stays."""
        ready = model if isinstance(model, ReadyModel) else prepare_model(model, self._lead)
        self._file, self._predictor = ready

    def restart(self) -> None:
        """Begin another drive, keeping what was learned."""
        self._tracker = Tracker(self._tracker)
        self._predictor.restart()

    def save_adaptation(self, path: str | Path) -> None:
        self.adaptation_writer(path)()

    def adaptation_writer(self, path: str | Path) -> Callable[[], None]:
        """Copy what has been learned now; the call that is returned saves it, on any thread."""
        learned = adaptation.snapshot(self._learned(), self._predictor.model.route)
        return partial(adaptation.save_adaptation, Path(path), self._file.kind, learned)

    def load_adaptation(self, path: str | Path) -> None:
        route = self._predictor.model.route
        adaptation.load_adaptation(Path(path), self._file.kind, self._learned(), route)

    def _learned(self) -> dict[str, Array]:
        return {**self._tracker.learned(), **self._predictor.learned()}

    @property
    def model_name(self) -> str:
        return self._file.name

    @property
    def health(self) -> Health:
        return self._tracker.health

    @property
    def running_error(self) -> Array:
        """Mean absolute error at 1 to 10 s over about the last minute of driving; NaN at first."""
        return self._predictor.running_error
