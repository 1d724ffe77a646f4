"""The default model: a small network plans the next 10 s, and the drive itself corrects it."""

from __future__ import annotations

from typing import Any

import numpy as np

from speedcast.compiled import Record, jit
from speedcast.models.adaptive import correction, planner, route_blend, route_memory, route_recall
from speedcast.models.adaptive.route_memory import RouteMemory
from speedcast.models.features import FEATURE_RECORD
from speedcast.models.regression import Indices, read_signature
from speedcast.models.spec import ModelFile
from speedcast.prediction.intervals import HINT_SHAPE
from speedcast.prediction.pending import SPARE_ENTRY
from speedcast.prediction.predictor import Model
from speedcast.prediction.transition import LEAD_RECORDED
from speedcast.samples import Array
from speedcast.tracking import state as s


@jit
def _roll(
    states: Array,
    lead_mode: int,
    entry: int,
    records: Array,
    sums: Array,
    route_records: Array,
    route_sums: Array,
    passes: Array,
    hint: Array,
    plan_share: float,
    inputs: Indices,
    network: Any,
) -> None:
    found = np.empty(1, FEATURE_RECORD)
    total = len(states) - 1 - s.ORIGIN
    steps = 1 if lead_mode == LEAD_RECORDED else total  # A recorded lead is news at every step.
    for k in range(s.ORIGIN, s.ORIGIN + total, steps):
        now, changes = states[k], planner.plan(states, k, inputs, network)
        correction.correct(states, k, changes, plan_share, sums, records[entry], found)
        route_blend.blend(now, passes, changes, route_sums, route_records[entry], hint)
        # A queue soon moves on, but where nothing has moved for a minute the car is parked.
        moving = min((now[s.EGO_SPEED] + now[s.LEAD_SPEED] + now[s.RECENT_SPEED]) / 0.2, 1.0)
        for i in range(len(changes)):
            changes[i] *= moving
        planner.follow(states, k, steps, changes, lead_mode)


@jit
def _learn(
    states: Array,
    pendings: Record,
    pose: Array,
    records: Array,
    sums: Array,
    route_records: Array,
    route_sums: Array,
    passes: Array,
    ridge: Array,
    memory: float,
    points: Record,
    trips: Record,
    drafts: Record,
) -> int:
    """Learn from the outcomes and recall the road. Returns the entry for this tick's records."""
    pending = pendings[0]
    correction.learn(sums, records, pending, ridge, memory)
    route_blend.learn(route_sums, route_records, pending)
    route_memory.remember(points, trips[0], drafts, pending, states, pose)
    route_recall.recall(points, trips[0], states, pose, passes)
    return int(pending.entry)


class Adaptive(Model):
    predicts_lead = True

    def __init__(self, file: ModelFile) -> None:
        self.inputs, _ = read_signature(file)
        self.network = planner.read_network(file, len(self.inputs))
        ridge = file.array("ridge", s.SECONDS, correction.REGRESSORS)
        memory = float(file.setting("memory", (int, float)))
        plan_share = float(file.setting("plan_share_without_lead", (int, float)))
        if not (ridge.min() > 0 and memory > 1.0 and 0 <= plan_share <= 1):
            raise file.damaged("its ridge, memory or plan share is out of range")
        self._sums, self._route_sums = correction.empty_sums(), route_blend.empty_sums()
        self.route, self.band_hint = RouteMemory(), np.zeros(HINT_SHAPE)
        shared = (
            *(correction.empty_records(), self._sums),
            *(route_blend.empty_records(), self._route_sums, route_recall.empty_passes()),
        )
        self._learning: tuple[Any, ...] = (*shared, ridge, memory, *self.route.arrays)
        planning = plan_share, self.inputs, self.network
        self._rolling: tuple[Any, ...] = (*shared, self.band_hint, *planning)
        self._spare: tuple[Any, ...] = (*shared, np.zeros(HINT_SHAPE), *planning)

    def roll(self, states: Array, lead_mode: int, dt: float) -> None:
        _roll(states, lead_mode, SPARE_ENTRY, *self._spare)

    def forecast(self, states: Array, lead_mode: int, outcomes: Record, pose: Array) -> None:
        _roll(states, lead_mode, _learn(states, outcomes, pose, *self._learning), *self._rolling)

    def learned(self) -> dict[str, Array]:
        return {"correction": self._sums, "route_blend": self._route_sums}
