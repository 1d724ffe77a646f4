"""Rolls a model forward from the tracker's state, and puts safeguards and a band around it."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import Protocol

import numpy as np

from speedcast.compiled import Record, formula, jit
from speedcast.prediction import binding, forecast, intervals, lead_benefit, pending
from speedcast.prediction.forecast import Forecast
from speedcast.prediction.transition import drive
from speedcast.samples import Array
from speedcast.tracking import state as s
from speedcast.tracking.tracker import Tracker


class Route(Protocol):
    """A memory of the roads driven, which grows, and so is not among the arrays of `learned`."""

    def points(self) -> Array: ...

    def restore(self, rows: Array) -> None: ...


class Model(ABC):
    """A driver: gives an acceleration for each step of a rollout."""

    follows_lead = True
    predicts_lead = False
    route: Route | None = None
    band_hint: Array = np.zeros(intervals.HINT_SHAPE)

    @abstractmethod
    def roll(self, states: Array, lead_mode: int, dt: float) -> None:
        """Fill every row after ORIGIN by calling `transition.advance`."""

    def forecast(self, states: Array, lead_mode: int, outcomes: Record, pose: Array) -> None:
        """Roll from the newest state of a drive. A model that learns as it goes does so here."""
        self.roll(states, lead_mode, s.DT)

    def learned(self) -> dict[str, Array]:
        """The live arrays that hold what has been learned while driving."""
        return {}


@jit
def _begin(
    time: float,
    tick: int,
    recents: Record,
    guarded: bool,
    states: Array,
    free: Array,
    pendings: Record,
    benefits: Record,
    learned: Array,
    issued: Array,
) -> tuple[float, bool]:
    """Learn from the outcomes. Returns the lead's weight, and whether `free` is to be rolled."""
    now, outcomes, benefit = states[s.ORIGIN], pendings[0], benefits[0]
    pending.advance(outcomes, time, tick, recents[0])
    intervals.learn(learned, issued, outcomes)
    lead_benefit.learn(benefit, outcomes)
    if not (guarded and now[s.HAS_LEAD]):
        return now[s.HAS_LEAD], False
    weight = now[s.LEAD_TRUST] * lead_benefit.weight(benefit)
    if weight == 1.0 and not lead_benefit.is_due(benefit, time):
        return weight, False
    for k in range(s.ORIGIN + 1):
        for column in range(s.COLUMNS):
            free[k, column] = states[k, column]
        s.clear_leads(free[k])
    return weight, True


@formula
def _guard(states: Array, free: Array, weight: float, speeds: Array, ceiling: Array) -> None:
    """Blend toward the forecast with no lead, and bind. `ceiling` gets the speeds before that."""
    for step in range(s.STEPS + 1):
        if weight < 1.0:
            speeds[step] += (1.0 - weight) * (free[s.ORIGIN + step, s.EGO_SPEED] - speeds[step])
        ceiling[step] = speeds[step]
    bound = min(states[s.ORIGIN, s.LEAD_TRUST] / s.TRUSTED, 1.0)
    if bound > 0.0:
        binding.bind(states, speeds)
    changed = weight < 1.0
    for step in range(1, s.STEPS + 1):
        changed = changed or ceiling[step] - speeds[step] > 1e-9
        speeds[step] += (1.0 - bound) * (ceiling[step] - speeds[step])
    if changed:
        drive(states, speeds)


@jit
def _finish(
    weight: float,
    compared: bool,
    guarded: bool,
    states: Array,
    free: Array,
    pendings: Record,
    benefits: Record,
    learned: Array,
    issued: Array,
    band_weights: Array,
    hint: Array,
    values: Array,
) -> None:
    now, benefit = states[s.ORIGIN], benefits[0]
    if (
        compared
        and now[s.LEAD_TRUST] >= s.TRUSTED
        and lead_benefit.is_due(benefit, pendings[0].time)
    ):
        lead_benefit.compare(benefit, pendings[0], states, free)
    speeds, ceiling, passing = np.empty(s.STEPS + 1), np.empty(s.STEPS + 1), 0.0
    for step in range(s.STEPS + 1):
        speeds[step] = ceiling[step] = states[s.ORIGIN + step, s.EGO_SPEED]
    if guarded and now[s.HAS_LEAD]:
        _guard(states, free, weight, speeds, ceiling)
        passing = binding.lane_change_share(states)
    band = np.empty((2, s.STEPS + 1))
    intervals.draw(states, weight, band_weights, hint, learned, band)
    for step in range(s.STEPS + 1):
        speed = speeds[step] = states[s.ORIGIN + step, s.EGO_SPEED]
        # The driver may change lane instead of braking, and then the lead binds nothing.
        passed = speed + passing * (speeds[0] - speed)
        band[0, step] = max(speed - band[0, step], 0.0)
        band[1, step] = max(max(ceiling[step], speed) + band[1, step], passed)
    intervals.note(issued[pendings[0].entry], speeds, band, hint)
    unhelpful = guarded and now[s.HAS_LEAD] and lead_benefit.weight(benefit) < s.TRUSTED
    doubted = unhelpful and now[s.LEAD_STATUS] != s.TOO_CLOSE
    forecast.pack(states, band, s.DOUBTED if doubted else now[s.LEAD_STATUS], values)


class Predictor:
    """With `safeguards`, a lead counts only as far as it is trusted, and then its gap binds."""

    def __init__(
        self, model: Model, lead_mode: int, band_weights: Array, safeguards: bool = True
    ) -> None:
        self.model = model
        self._lead_mode, self._band_weights = lead_mode, band_weights
        self._guarded = safeguards and model.follows_lead
        self._free, self._pending, self._benefit = (
            s.empty_states(),
            pending.new(),
            lead_benefit.new(),
        )
        self._learned = intervals.new_learned()
        self._arguments = (
            *(self._free, self._pending, self._benefit),
            *(self._learned, intervals.new_issued()),
        )

    def forecast(self, time: float, tracker: Tracker) -> Forecast:
        states, model, guarded, shared = tracker.states, self.model, self._guarded, self._arguments
        weight, compared = _begin(
            time, tracker.tick, tracker.recent_speeds, guarded, states, *shared
        )
        # The model learns from whichever rollout counts for more.
        first, second = (self._free, states) if compared and weight < 0.5 else (states, self._free)
        model.forecast(first, self._lead_mode, self._pending, tracker.pose)
        if compared:
            model.roll(second, self._lead_mode, s.DT)
        values = np.empty(forecast.SHAPE)
        hint = model.band_hint
        _finish(weight, compared, guarded, states, *shared, self._band_weights, hint, values)
        return Forecast(time, values)

    def restart(self) -> None:
        """What one drive's leads were worth says nothing of the next drive's."""
        self._benefit.fill(0)

    @property
    def running_error(self) -> Array:
        return intervals.running_error(self._learned)

    def learned(self) -> dict[str, Array]:
        return {"bands": self._learned, **self.model.learned()}
