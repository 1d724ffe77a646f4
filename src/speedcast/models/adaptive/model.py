"""The default model: a small network plans the next 10 s, and the drive itself corrects it."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from speedcast.compiled import Number, dot, jit, jit_simd
from speedcast.models.adaptive import correction
from speedcast.models.adaptive.correction import REGRESSORS
from speedcast.models.features import FEATURE_RECORD, FEATURES, write_features
from speedcast.models.kinematic import KEPT_PER_SECOND
from speedcast.models.regression import Indices, gather, read_signature
from speedcast.models.spec import ModelFile
from speedcast.prediction import pending
from speedcast.prediction.predictor import Model
from speedcast.prediction.transition import LEAD_RECORDED, advance
from speedcast.samples import Array
from speedcast.tracking import state as s

# The regressors after the first four. A saved adaptation holds a weight for each.
_REGRESSOR_FEATURES = tuple(
    FEATURES.index(name)
    for name in (
        "ego_accel",
        "closing",
        "lead_accel",
        "headway_vs_recent",
        "headway_vs_usual",
        "speed_vs_recent",
        "speed_vs_usual",
    )
)
_KEPT = KEPT_PER_SECOND["decay"] ** (np.arange(1, s.STEPS + 1) * s.DT)
_DECAYED = np.cumsum(s.DT * _KEPT.reshape(s.SECONDS, -1).sum(axis=1))  # Per m/s² at the origin.
# With no lead there is little to go on, and the network beats `decay` by only 2 % on real drives.
# So the plan starts close to `decay`, and the first regressor lets the network earn more weight.
_TRUST_WITHOUT_LEAD = 0.25
_MOST_CORRECTION = 0.6  # m/s per second of horizon


@jit_simd
def _layer(values: Number, weights: Number, squash: bool) -> Array:
    """The last row of `weights` is the bias; the activation is SiLU."""
    result: Array = weights[-1].copy()
    for i in range(len(values)):
        for j in range(len(result)):
            result[j] += weights[i, j] * values[i]
    if squash:
        for j in range(len(result)):
            result[j] /= np.float32(1.0) + math.exp(-result[j])
    return result


@jit
def plan(states: Array, k: int, inputs: Indices, network: Any) -> Array:
    """The change in the ego's speed at 1 to 10 s, then the change in the lead's."""
    limits, first, second, last = network
    values = np.empty(len(inputs), np.float32)
    gather(states, k, inputs, values)
    for i in range(len(values)):  # Beyond what it was fitted on, a network's slope is arbitrary.
        values[i] = min(max(values[i], limits[0, i]), limits[1, i])
    hidden = _layer(_layer(values, first, True), second, True)
    return _layer(hidden, last, False).astype(np.float64)


@jit
def _correct(row: Array, changes: Array, sums: Array, record: Array) -> None:
    found = np.empty(1, FEATURE_RECORD)
    write_features(row, found[0])
    values, speed, has_lead = found.view(np.float64), row[s.EGO_SPEED], int(row[s.HAS_LEAD])
    for h in range(s.SECONDS):
        regressors, decayed = record[h, :REGRESSORS], max(row[s.EGO_ACCEL] * _DECAYED[h], -speed)
        regressors[0] = (changes[h] - decayed) / (h + 1)
        if not has_lead:
            changes[h] = decayed + _TRUST_WITHOUT_LEAD * (changes[h] - decayed)
        regressors[1] = changes[0] - row[s.EGO_ACCEL]
        regressors[2] = changes[h] / (h + 1)
        regressors[3] = min(speed / 2.0, 1.0)
        for i, feature in enumerate(_REGRESSOR_FEATURES):
            regressors[4 + i] = values[feature]
        record[h, correction.PLANNED_SPEED] = speed + changes[h]
        record[h, correction.ORIGIN_SPEED], record[h, correction.HAS_LEAD] = speed, has_lead
    for h in range(s.SECONDS):
        learned = dot(sums[has_lead, h, correction.WEIGHTS], record[h, :REGRESSORS])
        changes[h] += min(max(learned, -_MOST_CORRECTION * (h + 1)), _MOST_CORRECTION * (h + 1))
    # A queue soon moves on, but where nothing has moved for a minute the car is parked.
    changes *= min((speed + row[s.LEAD_SPEED] + row[s.RECENT_SPEED]) / 0.2, 1.0)


@jit
def _accel_toward(
    states: Array, origin: int, k: int, column: int, changes: Array, curve: Array
) -> float:
    """The acceleration that takes a speed column to the smooth curve through `changes`."""
    step = curve[k - origin]
    wanted = states[origin, column] + step[0] * states[origin, column + 1] + dot(step[1:], changes)
    return float((wanted - states[k, column]) / s.DT)


@jit
def _roll(
    states: Array,
    lead_mode: int,
    inputs: Indices,
    network: Any,
    curve: Array,
    sums: Array,
    record: Array,
) -> None:
    origin, changes = s.ORIGIN, np.empty(0)
    for k in range(s.ORIGIN, len(states) - 1):
        if k == s.ORIGIN or lead_mode == LEAD_RECORDED:  # A recorded lead is news at every step.
            origin, changes = k, plan(states, k, inputs, network)
            _correct(states[k], changes, sums, record)
        accel = _accel_toward(states, origin, k, s.EGO_SPEED, changes[: s.SECONDS], curve)
        lead_accel = _accel_toward(states, origin, k, s.LEAD_SPEED, changes[s.SECONDS :], curve)
        advance(states, k, accel, lead_accel, lead_mode, s.DT)


def _curve() -> Array:
    """Maps the present acceleration and the ten changes to the change at each step (Hermite)."""
    knots = np.eye(s.SECONDS + 1)
    knots[0, 0] = 0.0
    slopes = np.array(np.gradient(knots, axis=0))
    slopes[0] = np.eye(s.SECONDS + 1)[0]
    t = np.arange(1, s.STEPS_PER_SECOND + 1)[:, None] * s.DT
    return np.concatenate(
        [
            knots[h]
            + t * t * (3 - 2 * t) * (knots[h + 1] - knots[h])
            + t * (1 - t) * ((1 - t) * slopes[h] - t * slopes[h + 1])
            for h in range(s.SECONDS)
        ]
    )


class Adaptive(Model):
    predicts_lead = True

    def __init__(self, file: ModelFile) -> None:
        self.inputs, _ = read_signature(file)
        first = file.array("first", len(self.inputs) + 1, None)
        second = file.array("second", first.shape[1] + 1, None)
        last = file.array("last", second.shape[1] + 1, 2 * s.SECONDS)
        # They were fitted in single precision, and at half the size they stay in the CPU's cache.
        layers = [layer.astype(np.float32) for layer in (first, second, last)]
        self.network = (file.array("limits", 2, len(self.inputs)), *layers)
        self._ridge = file.array("ridge", s.SECONDS, REGRESSORS)
        self._memory = float(file.setting("memory", (int, float)))
        if not (self._ridge.min() > 0 and self._memory > s.DT):
            raise file.damaged("its ridge and memory must be positive")
        self._curve = _curve()
        self._sums = correction.empty_sums()
        self._ticks = pending.empty_ticks()
        self._records = correction.empty_records()

    def _roll(self, states: Array, lead_mode: int, record: Array) -> None:
        _roll(states, lead_mode, self.inputs, self.network, self._curve, self._sums, record)

    def roll(self, states: Array, lead_mode: int, dt: float) -> None:
        self._roll(states, lead_mode, np.empty_like(self._records[0]))

    def forecast(self, states: Array, lead_mode: int, tick: int) -> None:
        speed, ticks, records = states.item(s.ORIGIN, s.EGO_SPEED), self._ticks, self._records
        correction.learn(speed, tick, ticks, records, self._sums, self._ridge, self._memory)
        self._roll(states, lead_mode, records[pending.claim(ticks, tick)])

    def learned(self) -> dict[str, Array]:
        return {"correction": self._sums}
