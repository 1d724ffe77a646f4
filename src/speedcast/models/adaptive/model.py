"""The default model: a small network plans the next 10 s, and the drive itself corrects it.

`Adaptive._write_plan` has the stages in their order. Each amends the same `changes` of speed.

In this package a *plan* is those changes. The `plan` signal, from the car's own planner, never
reaches a model: `prediction.plan_blend` takes it in afterwards.
"""

from __future__ import annotations

import numpy as np

from speedcast.compiled import Record, jit_fixed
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
from speedcast.models.adaptive.perceptron import PLAN_SIZE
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


@jit_fixed
def _learn_bend_trust(
    states: Array, k: int, outcomes: Record, changes: Array, trust: Record
) -> None:
    bend_trust.learn(trust[0], outcomes[0])
    bend_trust.note(trust[0], outcomes[0].entry, states[k, s.EGO_SPEED], changes)


@jit_fixed
def _remember_and_recall(
    states: Array, outcomes: Record, pose: Record, roads: Roads, passes: Record
) -> None:
    route_memory.remember(roads, outcomes[0], states, pose[0])
    route_recall.recall(roads.points, roads.trip[0], states, pose[0], passes)


class Adaptive(Model):
    predicts_lead = True

    def __init__(self, file: ModelFile) -> None:
        self._planner = planner.read_planner(file)
        self._own_network = own_network.read_own_network(file)
        self._correction = correction.read_correction(file)
        self._changes = np.zeros(PLAN_SIZE)
        self.band_hint = np.zeros(1, HINT)

        # The route ahead.
        self._bends = bends.read_bends(file)
        self.uses_route = self._bends is not None
        self.view: Array | None = None
        """The route around the origin, while the car follows it."""
        self.bend_trust = np.zeros(1, bend_trust.TRUST)
        self._by_bends = np.zeros(s.SECONDS)
        self._route_number = 0
        self._has_had_route = False

        # The roads driven before.
        self.route_memory = memory = RouteMemory()
        self._roads = memory.roads
        self._passes = route_recall.empty_passes()
        self._blend_regression = route_blend.new_regression()
        self._has_had_position = False

        # For a plan that nothing is learned from.
        self._no_outcomes = np.zeros(1, PENDING)
        self._no_outcomes["entry"] = SPARE_ENTRY
        self._spare_hint = np.zeros(1, HINT)

    def roll(self, states: Array, lead_mode: int, dt: float) -> None:
        total = len(states) - 1 - s.ORIGIN
        steps = 1 if lead_mode == LEAD_RECORDED else total  # A recorded lead is news at every step.
        for k in range(s.ORIGIN, s.ORIGIN + total, steps):
            planner.follow(states, k, steps, self.plan(states, k), lead_mode)

    def plan(self, states: Array, k: int) -> Array:
        """The planned changes of speed from row `k`. Nothing is learned from them."""
        self._write_plan(states, k, self._no_outcomes, self._spare_hint)
        return self._changes

    def forecast(self, states: Array, lead_mode: int, outcomes: Record, tracker: Tracker) -> None:
        self._update_view(tracker.route)
        self._has_had_position = self._has_had_position or tracker.has_position
        if self._has_had_position:
            _remember_and_recall(states, outcomes, tracker.pose, self._roads, self._passes)
        self._write_plan(states, s.ORIGIN, outcomes, self.band_hint)
        planner.follow(states, s.ORIGIN, s.STEPS, self._changes, lead_mode)

    def _update_view(self, route: RouteFollower) -> None:
        if route.number != self._route_number:
            self._route_number = route.number
            self.bend_trust.fill(0)
        if self.view is not None and route.view is None:  # The car has just left the route.
            self._by_bends.fill(0.0)
            self.band_hint["log_scale"] = 0.0
            self.bend_trust["bend_ahead"] = 0.0
            self.bend_trust["left_route"] = 1.0
        self.view = route.view
        self._has_had_route = self._has_had_route or self.view is not None

    def _write_plan(self, states: Array, k: int, outcomes: Record, hint: Record) -> None:
        features, changes, by_bends = self._planner.features, self._changes, self._by_bends
        planner.write_plan(states, k, self._planner, changes)
        if self._own_network:
            own_network.amend(states, k, self._own_network, changes)
        if self._bends and self.view is not None:
            bends.amend(
                states,
                k,
                self.view,
                features,
                changes,
                self._bends,
                self.bend_trust,
                by_bends,
                hint,
            )
        correction.correct(states, k, outcomes, features, by_bends, changes, self._correction)
        # Outcomes still come in after the car has left the route, and may be the most telling.
        if self._has_had_route and outcomes is not self._no_outcomes:
            _learn_bend_trust(states, k, outcomes, changes, self.bend_trust)
        if self._has_had_position:
            regression = self._blend_regression
            route_blend.amend(states, k, outcomes, self._passes, changes, regression, hint)

    def learned(self) -> dict[str, Array]:
        return {
            "correction": self._correction.regression.sums,
            "route_blend": self._blend_regression.sums,
        }
