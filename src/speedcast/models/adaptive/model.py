"""The default model: a small network plans the next 10 s, and the drive itself corrects it."""

from __future__ import annotations

import numpy as np

from speedcast.compiled import Record, formula, jit
from speedcast.models.adaptive import correction, planner, route_blend, route_memory, route_recall
from speedcast.models.adaptive.correction import Correction
from speedcast.models.adaptive.planner import Network
from speedcast.models.adaptive.route_blend import Blend
from speedcast.models.adaptive.route_memory import Roads, RouteMemory
from speedcast.models.spec import ModelFile
from speedcast.prediction.intervals import HINT
from speedcast.prediction.pending import PENDING, SPARE_ENTRY
from speedcast.prediction.predictor import Model
from speedcast.prediction.transition import LEAD_RECORDED
from speedcast.samples import Array
from speedcast.tracking import state as s
from speedcast.tracking.tracker import Tracker

# m/s, of both cars and the recent past together. A queue soon moves on, but where nothing has
# moved for a minute the car is parked.
_PARKED = 0.2


@formula
def _plan_and_correct(
    states: Array, k: int, outcomes: Record, learning: bool, network: Network, online: Correction
) -> int:
    if learning:
        correction.learn(online, outcomes)
    entry = outcomes.entry if learning else SPARE_ENTRY
    planner.write_plan(states, k, network)
    correction.correct(online, entry, states, k, network.features[0], network.changes)
    return int(entry)


@jit
def _plan(
    states: Array, k: int, outcomes: Record, learning: bool, network: Network, online: Correction
) -> int:
    """Plan from row `k`. Returns the entry under which the plan waits for its outcomes."""
    return _plan_and_correct(states, k, outcomes[0], learning, network, online)


@jit
def _recall(states: Array, outcomes: Record, pose: Record, roads: Roads, blend: Blend) -> None:
    """Learn from the outcomes, and find the earlier passes of this place."""
    route_blend.learn(blend, outcomes[0])
    route_memory.remember(roads, outcomes[0], states, pose[0])
    route_recall.recall(roads.points, roads.trip[0], states, pose[0], blend.passes)


@jit
def _blend(states: Array, k: int, entry: int, changes: Array, blend: Blend, hint: Record) -> None:
    route_blend.blend(blend, entry, states[k], changes, hint[0])


@jit
def _follow(states: Array, k: int, steps: int, changes: Array, lead_mode: int) -> None:
    now = states[k]
    moving = min((now[s.EGO_SPEED] + now[s.LEAD_SPEED] + now[s.RECENT_SPEED]) / _PARKED, 1.0)
    for i in range(len(changes)):
        changes[i] *= moving
    planner.follow(states, k, steps, changes, lead_mode)


class Adaptive(Model):
    """Each stage is compiled apart, so that a car with no position starts without the memory's."""

    predicts_lead = True

    def __init__(self, file: ModelFile) -> None:
        self.network = planner.read_network(file)
        self._correction, self._blend = correction.read_correction(file), route_blend.new()
        self.route = memory = RouteMemory()
        self._roads, self._has_position = memory.roads, False
        self.band_hint, self._spare_hint = np.zeros(1, HINT), np.zeros(1, HINT)
        self._no_outcomes = np.zeros(1, PENDING)

    def roll(self, states: Array, lead_mode: int, dt: float) -> None:
        total = len(states) - 1 - s.ORIGIN
        steps = 1 if lead_mode == LEAD_RECORDED else total  # A recorded lead is news at every step.
        changes = self.network.changes
        for k in range(s.ORIGIN, s.ORIGIN + total, steps):
            entry = _plan(states, k, self._no_outcomes, False, self.network, self._correction)
            if self._has_position:
                _blend(states, k, entry, changes, self._blend, self._spare_hint)
            _follow(states, k, steps, changes, lead_mode)

    def forecast(self, states: Array, lead_mode: int, outcomes: Record, tracker: Tracker) -> None:
        changes = self.network.changes
        entry = _plan(states, s.ORIGIN, outcomes, True, self.network, self._correction)
        self._has_position = self._has_position or tracker.has_position
        if self._has_position:
            _recall(states, outcomes, tracker.pose, self._roads, self._blend)
            _blend(states, s.ORIGIN, entry, changes, self._blend, self.band_hint)
        _follow(states, s.ORIGIN, s.STEPS, changes, lead_mode)

    def learned(self) -> dict[str, Array]:
        return {"correction": self._correction.sums, "route_blend": self._blend.sums}
