"""The default model: a small network plans the next 10 s, and the drive itself corrects it."""

from __future__ import annotations

import numpy as np

from speedcast.compiled import Record, formula, jit_fixed
from speedcast.models.adaptive import (
    bend_trust,
    bends,
    correction,
    own_network,
    planner,
    route_blend,
    route_memory,
    route_recall,
)
from speedcast.models.adaptive.correction import Correction
from speedcast.models.adaptive.perceptron import PLAN_SIZE
from speedcast.models.adaptive.route_blend import Blend
from speedcast.models.adaptive.route_memory import Roads, RouteMemory
from speedcast.models.spec import ModelFile
from speedcast.prediction.intervals import HINT
from speedcast.prediction.pending import PENDING, SPARE_ENTRY
from speedcast.prediction.predictor import Model
from speedcast.prediction.transition import LEAD_RECORDED
from speedcast.samples import Array
from speedcast.tracking import state as s
from speedcast.tracking.route.follower import RouteFollower
from speedcast.tracking.tracker import Tracker


@formula
def _learn_and_correct(
    states: Array, k: int, outcomes: Record, f: Record, changes: Array, online: Correction
) -> None:
    correction.learn(online, outcomes)
    correction.correct(online, outcomes.entry, states, k, f, changes)


@jit_fixed
def _correct(
    states: Array, k: int, outcomes: Record, features: Record, changes: Array, online: Correction
) -> None:
    _learn_and_correct(states, k, outcomes[0], features[0], changes, online)


@jit_fixed
def _judge_bends(states: Array, k: int, outcomes: Record, changes: Array, trust: Record) -> None:
    bend_trust.learn(trust[0], outcomes[0])
    bend_trust.note(trust[0], outcomes[0].entry, states[k, s.EGO_SPEED], changes)


@jit_fixed
def _recall(states: Array, outcomes: Record, pose: Record, roads: Roads, blend: Blend) -> None:
    """Learn from the outcomes, and find the earlier passes of this place."""
    route_blend.learn(blend, outcomes[0])
    route_memory.remember(roads, outcomes[0], states, pose[0])
    route_recall.recall(roads.points, roads.trip[0], states, pose[0], blend.passes)


@jit_fixed
def _blend(
    states: Array, k: int, outcomes: Record, changes: Array, blend: Blend, hint: Record
) -> None:
    route_blend.blend(blend, outcomes[0].entry, states[k], changes, hint[0])


class Adaptive(Model):
    predicts_lead = True

    def __init__(self, file: ModelFile) -> None:
        self._planner = planner.read_planner(file)
        self._changes = np.zeros(PLAN_SIZE)
        self._own_network = own_network.read_own_network(file)
        self._correction, self._blend = correction.read_correction(file), route_blend.new()
        self.route_memory = memory = RouteMemory()
        self._roads, self._has_position = memory.roads, False
        self.band_hint, self._spare_hint = np.zeros(1, HINT), np.zeros(1, HINT)
        self._no_outcomes = np.zeros(1, PENDING)
        self._no_outcomes["entry"] = SPARE_ENTRY
        self._bends, self._added = bends.read_bends(file), self._correction.settings["bends"][0]
        self.bend_trust = np.zeros(1, bend_trust.TRUST)
        self._route_number, self._has_route = 0, False
        self.uses_route = self._bends is not None
        self.view: Array | None = None
        """The route around the origin, while the car follows it."""

    def roll(self, states: Array, lead_mode: int, dt: float) -> None:
        total = len(states) - 1 - s.ORIGIN
        steps = 1 if lead_mode == LEAD_RECORDED else total  # A recorded lead is news at every step.
        for k in range(s.ORIGIN, s.ORIGIN + total, steps):
            planner.follow(states, k, steps, self.plan(states, k), lead_mode)

    def plan(self, states: Array, k: int) -> Array:
        """The planned changes of speed from row `k`. Nothing is learned from it."""
        self._write_plan(states, k, self._no_outcomes, self._spare_hint)
        return self._changes

    def forecast(self, states: Array, lead_mode: int, outcomes: Record, tracker: Tracker) -> None:
        self._see(tracker.route)
        self._has_position = self._has_position or tracker.has_position
        if self._has_position:
            _recall(states, outcomes, tracker.pose, self._roads, self._blend)
        self._write_plan(states, s.ORIGIN, outcomes, self.band_hint)
        planner.follow(states, s.ORIGIN, s.STEPS, self._changes, lead_mode)

    def _see(self, route: RouteFollower) -> None:
        if route.number != self._route_number:
            self._route_number = route.number
            self.bend_trust.fill(0)
        if self.view is not None and route.view is None:
            self._added[:] = self.band_hint["log_scale"] = self.bend_trust["bend_ahead"] = 0.0
            self.bend_trust["left_route"] = 1.0
        self.view = route.view
        # Outcomes still come in after the car has left the route, and may be the most telling.
        self._has_route = self._has_route or self.view is not None

    def _write_plan(self, states: Array, k: int, outcomes: Record, hint: Record) -> None:
        features, changes = self._planner.features, self._changes
        planner.write_plan(states, k, self._planner, changes)
        if self._own_network:
            own_network.amend(states, k, self._own_network, changes)
        if self._bends and self.view is not None:
            trust, added = self.bend_trust, self._added
            bends.amend(states, k, self.view, features, changes, self._bends, trust, added, hint)
        _correct(states, k, outcomes, features, changes, self._correction)
        if self._has_route and outcomes is not self._no_outcomes:
            _judge_bends(states, k, outcomes, changes, self.bend_trust)
        if self._has_position:
            _blend(states, k, outcomes, changes, self._blend, hint)

    def learned(self) -> dict[str, Array]:
        return {"correction": self._correction.sums, "route_blend": self._blend.sums}
