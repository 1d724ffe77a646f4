"""Rolls a model forward from the tracker's state, and puts safeguards and a band around it.

Each forecast is `_begin`, one or two rollouts by the model, `_finish`, and perhaps `_follow_plan`.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import Protocol

import numpy as np

from speedcast.compiled import Record, blend, floats, formula, integers, jit_fixed
from speedcast.prediction import binding, forecast, intervals, lead_benefit, pending, plan_blend
from speedcast.prediction.forecast import Forecast
from speedcast.prediction.intervals import ABOVE, BELOW
from speedcast.prediction.transition import drive
from speedcast.samples import Array
from speedcast.tracking import state as s
from speedcast.tracking.tracker import Tracker


class Memory(Protocol):
    """A memory of the roads driven, which grows, and so is not among the arrays of `learned`."""

    def points(self) -> Array: ...

    def restore(self, rows: Array) -> None: ...


class Model(ABC):
    """A driver: gives an acceleration for each step of a rollout."""

    follows_lead = True
    predicts_lead = False
    uses_route = False
    route_memory: Memory | None = None
    band_hint: Record = np.zeros(1, intervals.HINT)

    @abstractmethod
    def roll(self, states: Array, lead_mode: int, dt: float) -> None:
        """Fill every row after ORIGIN by calling `transition.advance`."""

    def forecast(self, states: Array, lead_mode: int, outcomes: Record, tracker: Tracker) -> None:
        """Roll from the newest state of a drive. A model that learns as it goes does so here."""
        self.roll(states, lead_mode, s.DT)

    def learned(self) -> dict[str, Array]:
        """The live arrays that hold what has been learned while driving."""
        return {}


_PREDICTION = np.dtype(
    [
        ("pending", pending.PENDING),
        ("benefit", lead_benefit.BENEFIT),
        ("band", intervals.BAND),
        ("plan", plan_blend.BLEND),
        ("speeds", float, (s.STEPS + 1,)),
        ("ceiling", float, (s.STEPS + 1,)),  # The speeds before the lead bound them.
        ("reach", float, (2, s.STEPS + 1)),  # How far the band reaches below and above them.
        ("edges", float, (2, s.STEPS + 1)),
        *floats("lead_weight"),  # From 0 to 1: how much the rollout with the leads counts.
        *floats("lead_status"),
        *integers("guarded"),  # 1 if the safeguards apply.
        *integers("compared"),  # 1 if this tick also has a rollout without the leads.
    ],
    align=True,
)
# Which rollouts a tick needs: the one with the leads, and one on a road that is free of them.
# A model learns from the first, which is the one that counts for more.
_LED, _LED_THEN_FREE, _FREE_THEN_LED = range(3)
_NO_CHANGE = 1e-9  # m/s. Speeds that differ by less do so by rounding.


@formula
def _copy_without_leads(states: Array, free: Array) -> None:
    for k in range(s.ORIGIN + 1):
        for column in range(s.COLUMNS):
            free[k, column] = states[k, column]
        s.clear_leads(free[k])


@jit_fixed
def _begin(
    these: Record, time: float, tick: int, recent: Record, states: Array, free: Array
) -> int:
    """Learn from the outcomes, weigh the lead, and say which rollouts are needed."""
    this, now = these[0], states[s.ORIGIN]
    pending.advance(this.pending, time, tick, recent[0])
    intervals.learn(this.band, this.pending)
    intervals.update_steadiness(this.band, this.pending, now)
    lead_benefit.learn(this.benefit, this.pending)

    this.lead_weight, this.compared = now[s.HAS_LEAD], False
    if this.guarded and now[s.HAS_LEAD]:
        this.lead_weight = now[s.LEAD_TRUST] * lead_benefit.weight(this.benefit)
        this.compared = this.lead_weight != 1.0 or lead_benefit.is_due(this.benefit, time)
    if not this.compared:
        return _LED
    _copy_without_leads(states, free)
    return _FREE_THEN_LED if this.lead_weight < 0.5 else _LED_THEN_FREE


@formula
def _mix_rollouts(this: Record, states: Array, free: Array) -> None:
    """Write the `ceiling`: the model's speeds with the lead, blended with those without it."""
    for step in range(s.STEPS + 1):
        speed = states[s.ORIGIN + step, s.EGO_SPEED]
        if this.compared and this.lead_weight < 1.0:
            speed = blend(speed, free[s.ORIGIN + step, s.EGO_SPEED], 1.0 - this.lead_weight)
        this.ceiling[step] = speed


@formula
def _bind(this: Record, states: Array, changed: bool) -> None:
    """Drive `states` along the `ceiling`, but behind the lead as far as that is trusted.

    `changed` says that the ceiling already differs from the speeds in `states`.
    """
    speeds, ceiling = this.speeds, this.ceiling
    for step in range(s.STEPS + 1):
        speeds[step] = ceiling[step]
    bound = min(states[s.ORIGIN, s.LEAD_TRUST] / s.TRUSTED, 1.0)
    if bound > 0.0:
        binding.bind(states, speeds)
    for step in range(1, s.STEPS + 1):
        changed = changed or ceiling[step] - speeds[step] > _NO_CHANGE
        speeds[step] = blend(speeds[step], ceiling[step], 1.0 - bound)
    if changed:
        drive(states, speeds)


@formula
def _write_edges(this: Record, states: Array) -> None:
    """Take the `speeds` from the finished `states`, and lay the band's `edges` around them."""
    speeds, reach, edges = this.speeds, this.reach, this.edges
    has_lead = this.guarded and states[s.ORIGIN, s.HAS_LEAD]
    passing = binding.lane_change_share(states) if has_lead else 0.0
    for step in range(s.STEPS + 1):
        speed = speeds[step] = states[s.ORIGIN + step, s.EGO_SPEED]
        # The driver may change lane instead of braking, and then the lead binds nothing.
        passed = blend(speed, speeds[0], passing)
        edges[BELOW, step] = max(speed - reach[BELOW, step], 0.0)
        edges[ABOVE, step] = max(max(this.ceiling[step], speed) + reach[ABOVE, step], passed)


@formula
def _lead_status(this: Record, now: Array) -> float:
    """The tracker's status, unless the lead has not been helping the forecast."""
    is_useless = lead_benefit.weight(this.benefit) < s.TRUSTED
    if this.guarded and now[s.HAS_LEAD] and is_useless and now[s.LEAD_STATUS] != s.STATUS_TOO_CLOSE:
        return float(s.STATUS_DOUBTED)
    return float(now[s.LEAD_STATUS])


@jit_fixed
def _finish(these: Record, states: Array, free: Array, hint: Record, values: Array) -> None:
    """From the rollouts to a forecast's `values`, through the safeguards and the band."""
    this, now = these[0], states[s.ORIGIN]
    is_trusted = now[s.LEAD_TRUST] >= s.TRUSTED
    if this.compared and is_trusted and lead_benefit.is_due(this.benefit, this.pending.time):
        lead_benefit.note(this.benefit, this.pending, states, free)
    this.lead_status = _lead_status(this, now)

    _mix_rollouts(this, states, free)
    if this.guarded and now[s.HAS_LEAD]:
        _bind(this, states, changed=this.lead_weight < 1.0)

    intervals.write_reach(this.band, states, this.lead_weight, hint[0], this.reach)
    _write_edges(this, states)
    intervals.note(this.band, this.pending.entry, this.speeds, this.edges, hint[0])
    forecast.pack(states, this.edges, this.lead_status, values)


@jit_fixed
def _follow_plan(these: Record, plans: Record, states: Array, values: Array) -> bool:
    """Amend the finished forecast if a plan holds, and say whether one does.

    The model and its band go on learning from their own errors, and are right when the plan ends.
    """
    this = these[0]
    entry = this.pending.entry
    plan_blend.learn(this.plan, this.pending)
    if not plan_blend.compare(this.plan, plans[0], this.pending.time, this.ceiling):
        return False
    plan_blend.apply(this.plan, entry, this.ceiling, this.reach)
    _bind(this, states, changed=True)
    _write_edges(this, states)
    plan_blend.note_band(this.plan, entry, this.edges)
    for h in range(s.SECONDS):  # The running error is that of what was issued.
        this.band.speed[entry, h] = this.speeds[(h + 1) * s.STEPS_PER_SECOND]
    forecast.pack(states, this.edges, this.lead_status, values)
    return True


class Predictor:
    """With `safeguards`, a lead counts only as far as it is trusted, and then its gap binds."""

    def __init__(
        self, model: Model, lead_mode: int, band_weights: Array, safeguards: bool = True
    ) -> None:
        self.model = model
        self._lead_mode = lead_mode
        self._free = s.empty_states()  # For the rollout without the leads.
        self._record = record = np.zeros(1, _PREDICTION)
        record["guarded"] = safeguards and model.follows_lead
        self.uses_plan = bool(record["guarded"].item())
        """Without the safeguards, a plan could take the forecast through the lead."""
        self._plan_learned = plan_blend.prepare(record["plan"])
        record["band"]["weights"] = band_weights
        self._band_learned = record["band"]["learned"][0]
        self._pending = record["pending"]

    def forecast(self, time: float, tracker: Tracker) -> Forecast:
        model, states, free = self.model, tracker.states, self._free
        if tracker.route.active:
            tracker.route.locate(time, tracker.pose, states.item(s.ORIGIN, s.EGO_SPEED))
        rollouts = _begin(self._record, time, tracker.tick, tracker.recent_speeds, states, free)
        first, second = (free, states) if rollouts == _FREE_THEN_LED else (states, free)
        model.forecast(first, self._lead_mode, self._pending, tracker)
        if rollouts != _LED:
            model.roll(second, self._lead_mode, s.DT)
        values = np.empty(forecast.SHAPE)
        _finish(self._record, states, free, model.band_hint, values)
        made = Forecast(time, values, tracker.route.status, tracker.hazard())
        may_have_plan = self.uses_plan and tracker.has_had_plan
        if may_have_plan and _follow_plan(self._record, tracker.plans, states, values):
            made.plan_weight = self._record["plan"]["weights"][0].copy()
        return made

    def restart(self) -> None:
        """What one drive's leads were worth says nothing of the next drive's."""
        self._record["benefit"].fill(0)
        self._record["plan"]["had_plan"] = False

    @property
    def running_error(self) -> Array:
        return intervals.running_error(self._band_learned)

    def learned(self) -> dict[str, Array]:
        return {"bands": self._band_learned, "plan": self._plan_learned, **self.model.learned()}
