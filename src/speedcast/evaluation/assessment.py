"""Everything that `evaluate` finds out about one drive."""

from __future__ import annotations

import logging
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from speedcast.control.warning import CollisionWarning
from speedcast.control.warning_settings import settings_range
from speedcast.errors import DriveError
from speedcast.evaluation.ablation import has_route, measured_signals, rated_signals, reduced
from speedcast.evaluation.energy_scores import MeasuredPower, Previews, judge_energy
from speedcast.evaluation.error_map import places_of
from speedcast.evaluation.outcomes import Outcomes
from speedcast.evaluation.plan_weights import PlanUse, PlanWeights
from speedcast.evaluation.replay import Forecasts, Watcher, problems, replay
from speedcast.evaluation.request import Fresh, Request, replay_all
from speedcast.evaluation.scores import Score, scenario_sums, score, score_subsets
from speedcast.evaluation.situations import situations
from speedcast.evaluation.timeline import Moment, Timeline, timeline, worst_moments
from speedcast.evaluation.truth import WARM_UP, Truth
from speedcast.evaluation.warning_scores import EventResults, judge_events, onsets
from speedcast.samples import Array, Drive, Indices
from speedcast.signals import INPUTS, PLAN
from speedcast.tracking.health import Health
from speedcast.tracking.state import LEAD_STATUSES, SECONDS

if TYPE_CHECKING:
    from speedcast.forecaster import Forecaster
    from speedcast.prediction.forecast import Forecast

BASELINE = "cs"
RECORDED = "recorded"

_PAUSE = 2.0  # s. A longer step does not count in a signal's rate, unless that is always slow.
_LITTLE = 0.02  # Of a drive. If no more is unscored, that is rounding.
_MUCH = 0.2  # Of a drive. If more is unscored, that is worth a warning.

log = logging.getLogger(__name__)


class ModelResult(NamedTuple):
    overall: Score
    situations: dict[str, Score]
    energy: Array
    """Sums for `energy_figures`."""
    scenarios: Array
    """From `scenario_sums`."""
    worst: list[Moment]
    without: dict[str, Score]
    """The score with each of the drive's extra signals left out."""
    plan_use: PlanUse | None


class WarningOnset(NamedTuple):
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
    span: float
    """`seconds`, and the time with no usable speed at all."""
    unscored: dict[str, float]
    """The seconds of `span` that were not scored, by reason."""
    health: Health
    signals: list[str]
    """The signals that the recording has, those left out included."""
    lead_seconds: Array
    """The time spent in each of `LEAD_STATUSES`."""
    ready_seconds: float
    """The time in which the warning was ready."""
    route_seconds: float | None
    """The time in which the car followed its route, if it had one."""
    warnings: list[WarningOnset]
    events: EventResults | None
    last_minute: Array | None
    """The energy sums of the last minute's mean; None unless the truth is a measured power."""
    models: dict[str, ModelResult]
    timeline: Timeline | None
    rates: dict[str, float]
    """How often each signal came while it was coming, in Hz. Empty without a report."""
    notes: Sequence[str] = ()
    """The warnings that reading and replaying it gave."""
    suspects: Sequence[str] = ()
    """The findings of a wrong unit, sign or value among `notes`."""


class _Details:
    """What only some runs need of each forecast, and so is no column of `Forecasts`."""

    def __init__(self, request: Request, drive: Drive, forecaster: Forecaster) -> None:
        settings = settings_range(request.warning) if request.events else {}
        self._warnings = {label: CollisionWarning(each) for label, each in settings.items()}
        self.warnings: dict[str, list[bool]] = {label: [] for label in settings}
        """Whether the warning was on, under a range of settings."""
        self.on_route: list[bool] | None = [] if has_route(drive) else None
        self.power_problem = ""
        """The last that there was. One that has cleared has still spoilt the power as a truth."""
        self._forecaster = forecaster

    def __call__(self, forecasts: Sequence[Forecast], _: Forecasts) -> None:
        self.power_problem = self._forecaster.power_problem or self.power_problem
        for label, warning in self._warnings.items():
            self.warnings[label] += [warning.update(forecast).warning for forecast in forecasts]
        if self.on_route is not None:
            self.on_route += [forecast.route == "following" for forecast in forecasts]


def assess(drive: Drive, path: Path, request: Request, forecasters: Fresh) -> DriveResult:
    """Score every model on the drive read from `path`."""
    signals, truth = measured_signals(drive), Truth(drive)
    whole, drive = drive, reduced(drive, request.without)
    # The warnings and the state of the inputs are reported for the first model.
    (model, forecaster), *others = forecasters.start().items()
    details = _Details(request, drive, forecaster)
    # Scoring every forecast's energy and scenarios would take a quarter longer. The report draws
    # a forecast of the power beside each one of the speed, which come a second apart.
    previews = {name: Previews(1.0 if "power" in signals else 2.0) for name in request.models}
    watchers: dict[str, list[Watcher]] = {name: [previews[name]] for name in request.models}
    plan_weights = {name: PlanWeights() for name in request.models if PLAN in signals}
    for name, watcher in plan_weights.items():
        watchers[name].append(watcher)
    first = replay(
        forecaster, drive, CollisionWarning(request.warning), [details, *watchers[model]]
    )
    forecasts = {model: first} | {m: replay(f, drive, None, watchers[m]) for m, f in others}
    _log_problems(path, forecaster, details.power_problem, [other for _, other in others])
    extras = [
        s for s in rated_signals() if request.report and s in signals and s not in request.without
    ]
    without: dict[str, dict[str, Score]] = defaultdict(dict)
    for signal in extras:
        for name, made in replay_all(forecasters.start(signal), reduced(drive, [signal])).items():
            without[name][signal] = score(Outcomes.of(made, truth))
    forecasters.finish(drive, path, extras)
    if not len(first.time):
        raise DriveError(f"{path}: no usable ego_speed sample, so nothing to score")
    if request.recorded_topic:
        from speedcast.evaluation.recorded import read_recorded  # Tables need no bag reader.

        forecasts[RECORDED] = read_recorded(path, request.recorded_topic, first)

    outcomes = {name: Outcomes.of(made, truth) for name, made in forecasts.items()}
    if BASELINE not in outcomes:
        held = outcomes[model].forecasts.held("constant" if request.lead == "constant" else "decay")
        outcomes[BASELINE] = outcomes[model]._replace(forecasts=held)
    power = None
    if "power" in signals and not details.power_problem:
        power = MeasuredPower(whole, truth, forecaster.health.other_clock.get("power", 0.0))
    energy = judge_energy(outcomes, previews, power, request.profile.road_load)
    seconds, on_route, rows = first.seconds, details.on_route, previews[model].rows
    scored = seconds[np.searchsorted(first.row, outcomes[model].forecasts.row)].sum()
    events = request.events and judge_events(
        request.events[drive.name], first, truth, details.warnings
    )
    course = None
    if request.report:
        course = timeline(truth, places_of(drive), first, outcomes, energy, plan_weights)
    return DriveResult(
        name=drive.name,
        path=path,
        seconds=truth.duration,
        span=truth.span,
        unscored=_unscored(truth, float(scored), path),
        health=forecaster.health,
        signals=signals,
        lead_seconds=np.bincount(first.lead_status, seconds, len(LEAD_STATUSES)).astype(float),
        ready_seconds=float(seconds[first.ready].sum()),
        route_seconds=None if on_route is None else float(seconds[on_route].sum()),
        warnings=_warning_onsets(first, truth),
        events=events or None,
        last_minute=energy.last_minute,
        models={
            name: _judge(made, energy.sums[name], rows, without[name], plan_weights.get(name))
            for name, made in outcomes.items()
        },
        timeline=course,
        rates=_rates(drive) if request.report else {},
    )


def _log_problems(
    path: Path, first: Forecaster, power_problem: str, others: Sequence[Forecaster]
) -> None:
    """Of the other models only what is new counts: that they cannot use the route or the plan."""
    known = problems(first, power_problem)
    for problem in known:
        log.warning("%s: %s", path, problem, extra={"suspect": problem})
    for other in others:
        for problem in (other.route_problem, other.plan_problem):
            if problem and problem not in known:
                log.warning("%s: %s", path, problem)


def _unscored(truth: Truth, scored: float, path: Path) -> dict[str, float]:
    """The truth's own reasons, and the time in which it was known but no forecast came."""
    reasons = dict(truth.unscored)
    unexplained = truth.span - sum(reasons.values()) - scored
    if unexplained > _LITTLE * truth.span:
        reasons["no forecast was made, as the tracker did not take the speed"] = unexplained
    reasons = dict(sorted(reasons.items(), key=lambda item: -item[1]))
    why = "; ".join(f"{seconds:.0f} s: {reason}" for reason, seconds in reasons.items())
    if not scored:
        log.warning("%s: not scored (%s)", path, why or "too few samples")
    elif (lost := sum(reasons.values())) > WARM_UP + SECONDS + _MUCH * truth.span:
        log.warning("%s: %.0f %% is not scored (%s)", path, 100 * lost / truth.span, why)
    return reasons


def _rates(drive: Drive) -> dict[str, float]:
    """Pauses do not count, since a relative speed comes only while there is a lead."""
    rates = {}
    for signal in INPUTS:
        steps = np.diff(drive.column("time")[drive.has(signal)])
        steps = steps[steps > 0]
        if len(steps):
            rates[signal] = float(1 / steps[steps <= max(_PAUSE, 3 * np.median(steps))].mean())
    return rates


def _judge(
    outcomes: Outcomes,
    energy: Array,
    rows: Indices,
    without: dict[str, Score],
    plan_weights: PlanWeights | None,
) -> ModelResult:
    """The scenarios are scored only at `rows`."""
    masks = situations(outcomes)
    everything = np.ones(len(outcomes.elapsed), dtype=bool)
    overall, *scores = score_subsets(outcomes, [everything, *masks.values()])
    by_situation = dict(zip(masks, scores, strict=True))
    scenarios = scenario_sums(outcomes.at(rows))
    worst, plan_use = worst_moments(outcomes), plan_weights.use() if plan_weights else None
    return ModelResult(overall, by_situation, energy, scenarios, worst, without, plan_use)


def _warning_onsets(forecasts: Forecasts, truth: Truth) -> list[WarningOnset]:
    starts = forecasts.select(onsets(forecasts.warning))
    _, elapsed = truth.after(starts.time, starts.row)
    ego_speed = starts.tracked("ego_speed")
    rel_speed = starts.tracked("lead_speed") - ego_speed
    table = np.c_[starts.time, elapsed, ego_speed, starts.tracked("gap"), rel_speed]
    return [WarningOnset(*row) for row in table.tolist()]
