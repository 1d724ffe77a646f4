"""Everything that `evaluate` finds out about one drive."""

from __future__ import annotations

import logging
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from speedcast.control.energy import energies
from speedcast.control.warning import CollisionWarning
from speedcast.errors import DriveError, ModelError
from speedcast.evaluation.outcomes import Outcomes
from speedcast.evaluation.replay import Forecasts, replay
from speedcast.evaluation.scores import Score, score_subsets
from speedcast.evaluation.situations import situations
from speedcast.evaluation.timeline import Moment, Timeline, timeline, worst_moments
from speedcast.evaluation.truth import Truth
from speedcast.forecaster import Forecaster
from speedcast.samples import Array, Drive
from speedcast.tracking.validation import Health

if TYPE_CHECKING:
    from speedcast.control.road_load import RoadLoad
    from speedcast.inputs.profile.schema import Profile
    from speedcast.storage.model_file import ModelFile

BASELINE = "cs"
RECORDED = "recorded"

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Plan:
    """What to do with each drive."""

    models: dict[str, ModelFile]
    profile: Profile
    lead: str | None = None
    adaptation: Path | None = None
    recorded_topic: str | None = None
    timelines: bool = False

    def forecasters(self) -> dict[str, Forecaster]:
        """New forecasters. A saved adaptation goes to the models that it fits."""
        forecasters = {name: Forecaster(m, lead=self.lead) for name, m in self.models.items()}
        if self.adaptation:
            refusals = []
            for forecaster in forecasters.values():
                try:
                    forecaster.load_adaptation(self.adaptation)
                except ModelError as error:
                    refusals.append(error)
            if len(refusals) == len(forecasters):
                raise refusals[0]
        return forecasters


class ModelResult(NamedTuple):
    overall: Score
    situations: dict[str, Score]
    energy: Array
    """Sums of the absolute error (row 0) and of the measured value (row 1) of the preview."""
    worst: list[Moment]


class WarningEvent(NamedTuple):
    """The start of a collision warning."""

    time: float
    elapsed: float
    ego_speed: float
    gap: float
    rel_speed: float


@dataclass(frozen=True)
class DriveResult:
    name: str
    path: Path
    seconds: float
    health: Health
    notes: list[str]
    """What the reader had to say about the recording."""
    warnings: list[WarningEvent]
    models: dict[str, ModelResult]
    timeline: Timeline | None


def assess(
    drive: Drive,
    path: Path,
    notes: list[str],
    plan: Plan,
    carried: dict[str, Forecaster] | None = None,
) -> DriveResult:
    """Score every model on the drive read from `path`. `carried` forecasters go on learning."""
    truth = Truth(drive)
    forecasts: dict[str, Forecasts] = {}
    forecasters = carried or plan.forecasters()
    for model, forecaster in forecasters.items():
        # The warning depends on the tracker alone, so one model's is every model's.
        forecasts[model] = replay(forecaster, drive, None if forecasts else CollisionWarning())
        health = forecaster.health
        forecaster.restart()
    first = next(iter(forecasts.values()))
    if not len(first.time):
        raise DriveError(f"{path}: no usable ego_speed sample, so nothing to score")
    if plan.recorded_topic:
        from speedcast.evaluation.recorded import read_recorded  # Tables need no bag reader.

        forecasts[RECORDED] = read_recorded(path, plan.recorded_topic, first)
    if BASELINE not in forecasts:
        forecasts[BASELINE] = first.held("constant" if plan.lead == "constant" else "decay")

    outcomes = {model: Outcomes.of(made, truth) for model, made in forecasts.items()}
    if not len(outcomes[BASELINE].elapsed):
        log.warning("%s: not scored: that takes 14 s of speed without a hole", path)
    return DriveResult(
        drive.name,
        path,
        truth.duration,
        health,
        notes,
        _warning_events(first, truth),
        {model: _judge(known, plan.profile.road_load) for model, known in outcomes.items()},
        timeline(truth, first, outcomes) if plan.timelines else None,
    )


def _judge(outcomes: Outcomes, road_load: RoadLoad) -> ModelResult:
    masks = situations(outcomes)
    everything = np.ones(len(outcomes.elapsed), dtype=bool)
    overall, *scores = score_subsets(outcomes, [everything, *masks.values()])
    forecasts = outcomes.forecasts
    expected = energies(np.c_[forecasts.tracked("ego_speed"), forecasts.speed], road_load)
    measured = energies(outcomes.measured, road_load)
    energy = np.array([np.abs(expected - measured).sum(axis=0), measured.sum(axis=0)])
    by_situation = dict(zip(masks, scores, strict=True))
    return ModelResult(overall, by_situation, energy, worst_moments(outcomes))


def _warning_events(forecasts: Forecasts, truth: Truth) -> list[WarningEvent]:
    starts = forecasts.select(np.diff(forecasts.warning.astype(int), prepend=0) > 0)
    _, elapsed = truth.after(starts.time, starts.row)
    ego_speed = starts.tracked("ego_speed")
    rel_speed = starts.tracked("lead_speed") - ego_speed
    table = np.c_[starts.time, elapsed, ego_speed, starts.tracked("gap"), rel_speed]
    return [WarningEvent(*row) for row in table.tolist()]
