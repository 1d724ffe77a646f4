"""Samples in, forecasts out: the one path that the node, the evaluator and your code share."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Iterator
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from speedcast import plans
from speedcast.control.energy import prepare_energy
from speedcast.control.power_learning import PowerLearner
from speedcast.interpreted import IS_INTERPRETED
from speedcast.models.adaptive.route_memory import POINT
from speedcast.models.registry import build_predictor
from speedcast.prediction.forecast import Forecast
from speedcast.prediction.predictor import Predictor
from speedcast.samples import Array, PathQueue, PathUpdate
from speedcast.signals import PLAN, Plan, Sample
from speedcast.storage import adaptation
from speedcast.storage.model_file import ModelFile, load_model
from speedcast.tracking.health import Health
from speedcast.tracking.tracker import Tracker

if TYPE_CHECKING:
    from speedcast.control.road_load import RoadLoad


class ReadyModel(NamedTuple):
    file: ModelFile
    predictor: Predictor


_tried: set[Hashable] = set()
"""The forms of model that have had their trial in this process."""


def prepare_model(model: str | Path | ModelFile, lead: str | None = None) -> ReadyModel:
    """Load and compile a model for one `set_model`, which is then instant. Any thread may."""
    file = model if isinstance(model, ModelFile) else load_model(model)
    # The code that a model runs depends on which parts it has, and not on their values.
    form = file.kind, file.safeguards, frozenset(file.settings), frozenset(file.arrays)
    # In plain Python a debugger would stop in the trial, and coverage would count it.
    if form not in _tried and not IS_INTERPRETED:
        _compile_by_trial(build_predictor(file, lead))  # It learns, so it cannot be kept.
        _tried.add(form)
    return ReadyModel(file, build_predictor(file, lead))


def for_replay(file: ModelFile, lead: str | None, road_load: RoadLoad | None = None) -> Forecaster:
    """A forecaster that compiles only what its drives need, when they do. A file can wait."""
    return Forecaster(ReadyModel(file, build_predictor(file, lead)), lead=lead, road_load=road_load)


def _compile_by_trial(predictor: Predictor) -> None:
    """Forecast with every signal on throwaway state, so that nothing compiles on the road."""
    tracker, path = Tracker(), np.array([[0.0, 0.0], [99.0, 0.0]])
    tracker.route.update_path(PathUpdate(0.0, 0.0, path, (0.0, 0.0, 0.0)))
    plan = plans.by_times([0.0, 9.0], [20.0, 20.0])
    for step in range(8):
        sample = Sample(0.2 * step, 20.0, gap=30.0, accel_pedal=0.1, plan=plan)
        tracker.update(*sample._replace(latitude=0.0, longitude=3.6e-5 * step))
        predictor.forecast(sample.time, tracker)
    if route := predictor.model.route_memory:
        route.restore(np.zeros((1, POINT.itemsize), np.uint8))
    prepare_energy()


class Forecaster:
    """Forecasts one car's speed. Not thread-safe.

    `model` is a shipped name or a path. `lead` says how the lead moves in a rollout: "constant",
    "decay" or "model"; by default as the model was fitted. `road_load` describes the car until its
    `power` has been learned from. All that the model can need is compiled before this returns.
    """

    def __init__(
        self,
        model: str | Path | ModelFile | ReadyModel = "adaptive",
        *,
        lead: str | None = None,
        road_load: RoadLoad | None = None,
    ):
        self._lead = lead
        self._tracker = Tracker()
        self._power = PowerLearner(road_load)
        if not isinstance(model, ReadyModel):
            model = prepare_model(model, lead)
        self._file, self._predictor = model
        # What each kind of model had learned, but for the one that is running.
        self._shelf: dict[str, adaptation.Part] = {}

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
        plan: Plan | None = None,
    ) -> Forecast | None:
        """Take in whatever was measured at `time`, in SI units; return a forecast if one is due.

        One is due at the first speed of each 0.2 s tick. Bad samples are counted in `health` and
        skipped. A gap of inf is a working radar that sees no lead, and -inf one too close to
        measure. `plan` is that of a recording's `Sample`; other plans go to `set_plan`.
        """
        if self._tracker.update(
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
            plan,
        ):
            return self._forecast(float(time))
        return None

    def run(self, table: Array, paths: Iterable[PathUpdate] = ()) -> Iterator[tuple[int, Forecast]]:
        """`update` for each row of a drive's table, but quicker: the row and each forecast."""
        waiting = PathQueue(table, paths)
        for row in self._tracker.run(table):
            for update in waiting.before(row):
                self.update_path(update)
            yield row, self._forecast(table.item(row, 0))

    def _forecast(self, time: float) -> Forecast:
        forecast = self._predictor.forecast(time, self._tracker)
        forecast.car = self._power.car(time, self._tracker)
        return forecast

    def set_plan(self, time: float, seconds: ArrayLike, speeds: ArrayLike) -> None:
        """Take the m/s that a planner, at `time`, has planned for so many `seconds` from then.

        It holds until the next, for at most 2 s. A bad one is counted in `health` and skipped.
        """
        self.update(time, plan=plans.by_times(seconds, speeds))

    @property
    def plan_problem(self) -> str:
        """Why the plans of this drive are not used; empty if they are, or if there are none."""
        record = self.health.inputs[PLAN]
        if record.rejected and not record.accepted:
            return f"the plan is not used: all were rejected ({', '.join(record.rejected)})"
        if record.accepted and not self._predictor.uses_plan:
            return f"the model {self.model_name} cannot use a plan; use 'adaptive'"
        return ""

    def set_route(self, points: ArrayLike | None) -> None:
        """Rows of latitude and longitude in the order of driving; None clears the route."""
        self._tracker.route.set_route(points)

    def update_path(self, update: PathUpdate) -> None:
        self._tracker.route.update_path(update)

    @property
    def route_problem(self) -> str:
        route = self._tracker.route
        if route.active and not self._predictor.model.uses_route:
            cure = "train it again" if self._file.kind == "adaptive" else "use 'adaptive'"
            unused = f"the model {self.model_name} cannot use a route; {cure}"
            return f"{unused}. Besides, {problem}" if (problem := route.problem) else unused
        return route.problem

    def set_model(self, model: str | Path | ModelFile | ReadyModel) -> None:
        """Switch models and lose nothing. On a `SpeedcastError` the old model stays.

        Tracking goes on, and the new model resumes from whatever its kind has learned.
        """
        ready = model if isinstance(model, ReadyModel) else prepare_model(model, self._lead)
        file, predictor = ready
        parts = self._parts()
        if file.kind in parts:
            adaptation.resume(file.name, parts.pop(file.kind), predictor)
        self._file, self._predictor, self._shelf = file, predictor, parts

    def _parts(self) -> dict[str, adaptation.Part]:
        return {**self._shelf, self._file.kind: adaptation.snapshot(self._predictor)}

    def restart(self) -> None:
        """Begin another drive, keeping what was learned."""
        self._tracker = Tracker(self._tracker)
        self._predictor.restart()
        self._power.resume(self._power.learned())

    def save_adaptation(self, path: str | Path) -> None:
        self.adaptation_writer(path)()

    def adaptation_writer(self, path: str | Path) -> Callable[[], None]:
        """Copy what has been learned now; the call that is returned saves it, on any thread."""
        # An array that is still all 0 is left out, so that loading it cannot wipe anything out.
        car = {name: array.copy() for name, array in self._tracker.learned().items() if array.any()}
        learned = adaptation.Adaptation(car, self._power.learned(), self._parts())
        return partial(adaptation.save_adaptation, Path(path), learned)

    def load_adaptation(self, path: str | Path) -> bool:
        """Take all that the file holds, or on an error nothing, and keep what it does not hold.

        Returns whether the present kind of model had learned any of it.
        """
        tracked = self._tracker.learned()
        saved = adaptation.load_adaptation(Path(path), tracked)
        part = saved.models.pop(self._file.kind, None)
        if part is not None:
            adaptation.resume(str(path), part, self._predictor)
        self._shelf |= saved.models
        for name in tracked.keys() & saved.tracker.keys():
            tracked[name][...] = saved.tracker[name]
        if saved.power is not None:
            self._power.resume(saved.power)
        return part is not None

    @property
    def model_name(self) -> str:
        return self._file.name

    @property
    def power_problem(self) -> str:
        """What is wrong with the `power` signal on this drive; empty if nothing is."""
        return self._power.problem(self._tracker)

    @property
    def health(self) -> Health:
        return self._tracker.health

    @property
    def running_error(self) -> Array:
        """Mean absolute error at 1 to 10 s over about the last minute of driving; NaN at first."""
        return self._predictor.running_error
