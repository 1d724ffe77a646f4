"""Everything that `evaluate` finds out about one drive."""

from __future__ import annotations

import logging
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from speedcast.control.energy import energies
from speedcast.control.warning import CollisionWarning
from speedcast.errors import DriveError
from speedcast.evaluation.ablation import EXTRA_SIGNALS, left_out_with, measured_signals
from speedcast.evaluation.outcomes import Outcomes
from speedcast.evaluation.plan import Fresh, Plan, replay_all
from speedcast.evaluation.replay import Forecasts, replay
from speedcast.evaluation.route import route_of
from speedcast.evaluation.scores import Score, score, score_subsets
from speedcast.evaluation.situations import situations
from speedcast.evaluation.timeline import Moment, Timeline, timeline, worst_moments
from speedcast.evaluation.truth import Truth
from speedcast.evaluation.warning_scores import EventResults, judge_events, onsets
from speedcast.samples import Array, Drive
from speedcast.signals import SIGNALS
from speedcast.tracking.health import Health
from speedcast.tracking.state import LEAD_STATUSES

if TYPE_CHECKING:
    from speedcast.control.road_load import RoadLoad
    from speedcast.prediction.forecast import Forecast

BASELINE = "cs"
RECORDED = "recorded"

_PAUSE = 2.0

log = logging.getLogger(__name__)


class ModelResult(NamedTuple):
    overall: Score
    situations: dict[str, Score]
    energy: Array
    """Sums of the absolute error (row 0) and of the measured value (row 1) of the preview."""
    worst: list[Moment]
    without: dict[str, Score]
    """The score with each of the drive's extra signals left out."""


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
    signals: list[str]
    """The signals that the recording has, those left out included."""
    lead_seconds: Array
    """The time spent in each of `LEAD_STATUSES`."""
    ready_seconds: float
    """The time in which the warning was ready."""
    warnings: list[WarningEvent]
    events: EventResults | None
    models: dict[str, ModelResult]
    timeline: Timeline | None
    rates: dict[str, float]
    """How often each signal came while it was coming, in Hz. Empty without a report."""
    suspects: Sequence[str] = ()
    """The findings of a wrong unit, sign or value among `notes`."""


class _Sweep:
    """The warning under a range of settings, all in one replay. Idle without events."""

    def __init__(self, plan: Plan) -> None:
        from speedcast.control import warning

        settings_range = getattr(warning, "settings_range", lambda given: {"given": given})
        settings = settings_range(plan.warning) if plan.events else {}
        self._warnings = {label: CollisionWarning(each) for label, each in settings.items()}
        self.on: dict[str, list[bool]] = {label: [] for label in settings}

    def __call__(self, forecasts: Sequence[Forecast], _: Forecasts) -> None:
        for label, warning in self._warnings.items():
            self.on[label] += [warning.update(forecast).warning for forecast in forecasts]


def assess(
    drive: Drive,
    path: Path,
    notes: list[str],
    plan: Plan,
    forecasters: Fresh,
) -> DriveResult:
    """Score every model on the drive read from `path`."""
    signals = measured_signals(drive)
    if plan.without:
        drive = drive.without(*plan.without)
    truth = Truth(drive)
    forecasts: dict[str, Forecasts] = {}
    sweep = _Sweep(plan)
    for model, forecaster in forecasters.start().items():
        forecaster.restart()
        # Warnings and the lead's status are reported for the first model.
        warning, watchers = (None, []) if forecasts else (CollisionWarning(plan.warning), [sweep])
        forecasts[model] = replay(forecaster, drive, warning, watchers)
        health = forecaster.health
    extras = [s for s in EXTRA_SIGNALS if plan.report and s in signals and s not in plan.without]
    without: dict[str, dict[str, Score]] = defaultdict(dict)
    for signal in extras:
        reduced = drive.without(*left_out_with([signal]))
        for model, made in replay_all(forecasters.start(signal), reduced).items():
            without[model][signal] = score(Outcomes.of(made, truth))
    forecasters.finish(drive, path, extras)
    first = next(iter(forecasts.values()))
    if not len(first.time):
        raise DriveError(f"{path}: no usable ego_speed sample, so nothing to score")
    if plan.recorded_topic:
        from speedcast.evaluation.recorded import read_recorded  # Tables need no bag reader.

        forecasts[RECORDED] = read_recorded(path, plan.recorded_topic, first)

    outcomes = {model: Outcomes.of(made, truth) for model, made in forecasts.items()}
    if BASELINE not in outcomes:
        scored = next(iter(outcomes.values()))
        held = scored.forecasts.held("constant" if plan.lead == "constant" else "decay")
        outcomes[BASELINE] = scored._replace(forecasts=held)
    if not len(outcomes[BASELINE].elapsed):
        log.warning("%s: not scored: that takes 14 s of speed without a hole", path)
    return DriveResult(
        drive.name,
        path,
        truth.duration,
        health,
        notes,
        signals,
        np.bincount(first.lead_status, first.seconds, len(LEAD_STATUSES)).astype(float),
        float(first.seconds[first.ready].sum()),
        _warning_events(first, truth),
        judge_events(plan.events[drive.name], first, truth, sweep.on) if plan.events else None,
        {m: _judge(known, plan.profile.road_load, without[m]) for m, known in outcomes.items()},
        timeline(truth, route_of(drive), first, outcomes) if plan.report else None,
        _rates(drive) if plan.report else {},
    )


def _rates(drive: Drive) -> dict[str, float]:
    """Pauses do not count, since a relative speed comes only while there is a lead."""
    rates = {}
    for signal in SIGNALS:
        steps = np.diff(drive.column("time")[~np.isnan(drive.column(signal))])
        steps = steps[steps > 0]
        if len(steps):
            rates[signal] = float(1 / steps[steps <= max(_PAUSE, 3 * np.median(steps))].mean())
    return rates


def _judge(outcomes: Outcomes, road_load: RoadLoad, without: dict[str, Score]) -> ModelResult:
    masks = situations(outcomes)
    everything = np.ones(len(outcomes.elapsed), dtype=bool)
    overall, *scores = score_subsets(outcomes, [everything, *masks.values()])
    forecasts = outcomes.forecasts
    expected = energies(np.c_[forecasts.tracked("ego_speed"), forecasts.speed], road_load)
    measured = energies(outcomes.measured, road_load)
    energy = np.array([np.abs(expected - measured).sum(axis=0), measured.sum(axis=0)])
    by_situation = dict(zip(masks, scores, strict=True))
    return ModelResult(overall, by_situation, energy, worst_moments(outcomes), without)


def _warning_events(forecasts: Forecasts, truth: Truth) -> list[WarningEvent]:
    starts = forecasts.select(onsets(forecasts.warning))
    _, elapsed = truth.after(starts.time, starts.row)
    ego_speed = starts.tracked("ego_speed")
    rel_speed = starts.tracked("lead_speed") - ego_speed
    table = np.c_[starts.time, elapsed, ego_speed, starts.tracked("gap"), rel_speed]
    return [WarningEvent(*row) for row in table.tolist()]
