"""The default model: a small network plans the next 10 s, and the drive itself corrects it."""

from __future__ import annotations

from typing import Any

import numpy as np

from speedcast.compiled import Record, jit
from speedcast.models.adaptive import correction, planner
from speedcast.models.features import FEATURE_RECORD
from speedcast.models.regression import Indices, read_signature
from speedcast.models.spec import ModelFile
from speedcast.prediction.predictor import Model
from speedcast.prediction.transition import LEAD_RECORDED
from speedcast.samples import Array
from speedcast.tracking import state as s


@jit
def _roll(
    states: Array,
    lead_mode: int,
    record: Array,
    sums: Array,
    plan_share: float,
    inputs: Indices,
    network: Any,
) -> None:
    found = np.empty(1, FEATURE_RECORD)
    total = len(states) - 1 - s.ORIGIN
    steps = 1 if lead_mode == LEAD_RECORDED else total  # A recorded lead is news at every step.
    for k in range(s.ORIGIN, s.ORIGIN + total, steps):
        now, changes = states[k], planner.plan(states, k, inputs, network)
        correction.correct(states, k, changes, plan_share, sums, record, found)
        # A queue soon moves on, but where nothing has moved for a minute the car is parked.
        moving = min((now[s.EGO_SPEED] + now[s.LEAD_SPEED] + now[s.RECENT_SPEED]) / 0.2, 1.0)
        for i in range(len(changes)):
            changes[i] *= moving
        planner.follow(states, k, steps, changes, lead_mode)


@jit
def _forecast(
    states: Array,
    lead_mode: int,
    pendings: Record,
    records: Array,
    ridge: Array,
    memory: float,
    sums: Array,
    plan_share: float,
    inputs: Indices,
    network: Any,
) -> None:
    correction.learn(sums, records, pendings[0], ridge, memory)
    _roll(states, lead_mode, records[pendings[0].entry], sums, plan_share, inputs, network)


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
        self._sums, records = correction.empty_sums(), correction.empty_records()
        self._spare_record = np.empty_like(records[0])
        self._learning: tuple[Any, ...] = records, ridge, memory
        self._planning: tuple[Any, ...] = self._sums, plan_share, self.inputs, self.network

    def roll(self, states: Array, lead_mode: int, dt: float) -> None:
        _roll(states, lead_mode, self._spare_record, *self._planning)

    def forecast(self, states: Array, lead_mode: int, outcomes: Record, pose: Array) -> None:
        _forecast(states, lead_mode, outcomes, *self._learning, *self._planning)

    def learned(self) -> dict[str, Array]:
        return {"correction": self._sums}
