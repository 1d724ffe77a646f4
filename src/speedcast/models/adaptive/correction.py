"""An online linear correction to the plan, learned as each horizon's outcome arrives."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from speedcast.compiled import Record, blend, formula, jit_fixed, named_vector
from speedcast.models.adaptive import error_regression
from speedcast.models.adaptive.error_regression import ErrorRegression
from speedcast.models.kinematic import KEPT_PER_SECOND
from speedcast.models.spec import ModelFile
from speedcast.samples import Array
from speedcast.tracking import state as s
from speedcast.tracking.ego.running_statistics import closing
from speedcast.tracking.pedal_response import CUES, RELEASED

# The regressors, each with how firmly training holds it at zero beside the others. Models and
# adaptations store them in this order, so new ones go last.
STIFFNESS = {
    "plan_vs_decay": 0.06,
    "planned_jerk": 0.36,
    "plan": 0.1,
    "moving": 5.0,
    "accel": 1.2,
    "closing": 0.4,
    "lead_accel": 0.3,
    "headway_vs_recent": 1.2,
    "headway_vs_usual": 0.8,
    "speed_vs_recent": 150.0,
    "speed_vs_usual": 150.0,
    "accel_vs_recent": 0.12,
    "jerk": 0.04,
    "earlier_accel": 1.2,
    "earlier_closing": 1.2,
    "lead2_closing": 0.4,
    "lead2_accel": 0.2,
    "pedal_push": 0.24,
    "pedal_long_push": 0.24,
    "pedal_level": 1.2,
}
# A model stores no ridge for the rest, so that any model learns them: those of the route and the
# accelerometer, and then a set for each control in the table of signals but the pedal.
_FURTHER = {"bend_slowing": 0.2, "bend_speeding": 0.2, "reading_change": 0.02, "reading_push": 0.1}
_PER_CONTROL = dict.fromkeys(("change", "long_change", "coasting", "pressed_speed", "start"), 0.05)
_CONTROL_NAMES = [name for name in s.CONTROLS if name != "accel_pedal"]
_ALL = STIFFNESS | _FURTHER
_FIRST_CONTROL = len(_ALL)
_ALL |= {f"{name}_{key}": value for name in _CONTROL_NAMES for key, value in _PER_CONTROL.items()}
REGRESSORS = len(_ALL)
_CONTROL_SIZE = len(_PER_CONTROL)
_CONTROLS = CUES[[name in _CONTROL_NAMES for name in s.CUES]]
_READING = s.ACCELEROMETER

# Open road comes in short stretches, each one long event: its samples say less than their number.
_WEIGHT_WITHOUT_LEAD = 0.5
_KEPT = KEPT_PER_SECOND["decay"] ** (np.arange(1, s.STEPS + 1) * s.DT)
# The change of speed that `decay` forecasts at each horizon, per m/s² at the origin.
_DECAYED = np.cumsum(s.DT * _KEPT.reshape(s.SECONDS, -1).sum(axis=1))


class Correction(NamedTuple):
    regression: ErrorRegression
    plan_share: float
    """With no lead only this much of the plan is kept, and the rest is `decay`'s."""
    control: Record
    """Room for the regressors of one control."""


def read_correction(file: ModelFile) -> Correction:
    stored = file.array("ridge", s.SECONDS, len(STIFFNESS))
    memory = file.setting("memory", (int, float))
    plan_share = file.setting("plan_share_without_lead", (int, float))
    if not (stored.min() > 0 and memory > 1.0 and 0 <= plan_share <= 1):
        raise file.damaged("its ridge, memory or plan share is out of range")
    ridge = np.outer(stored[:, 0] / STIFFNESS["plan_vs_decay"], [*_ALL.values()])
    ridge[:, : len(STIFFNESS)] = stored
    regression = error_regression.new(_ALL, ridge, memory)
    return Correction(regression, float(plan_share), np.zeros(1, named_vector(_PER_CONTROL)))


def empty_sums() -> Array:
    return error_regression.empty_sums(REGRESSORS)


@formula
def _describe_driving(states: Array, k: int, f: Record, x: Record) -> None:
    """Write the regressors that are the same at every horizon. `f` holds row `k`'s features.

    Saved adaptations hold weights for them, so their definitions cannot change.
    """
    now, second_ago = states[k], states[k - s.STEPS_PER_SECOND]
    x.moving = min(f.ego_speed / 2.0, 1.0)
    x.accel = f.ego_accel
    x.closing = f.closing
    x.lead_accel = f.lead_accel
    x.headway_vs_recent = f.headway_vs_recent
    x.headway_vs_usual = f.headway_vs_usual
    x.speed_vs_recent = f.speed_vs_recent
    x.speed_vs_usual = f.speed_vs_usual
    x.accel_vs_recent = f.accel_vs_recent
    x.jerk = f.ego_accel - states[k - 2, s.EGO_ACCEL]
    x.earlier_accel = states[k - 2 * s.STEPS_PER_SECOND, s.EGO_ACCEL]
    x.earlier_closing = closing(second_ago) if f.has_lead else 0.0
    x.lead2_closing = f.lead2_closing
    x.lead2_accel = f.lead2_accel
    x.pedal_push = f.pedal_push
    x.pedal_long_push = f.pedal_long_push
    x.pedal_level = f.pedal_level - 0.8 * f.pedal_trust * x.moving  # About 0 when cruising.
    x.reading_change = now[_READING.trust] * (now[_READING.value] - second_ago[_READING.value])
    x.reading_push = now[_READING.push]


@formula
def _describe_control(states: Array, k: int, cue: Record, moving: float, x: Record) -> None:
    """These suit a switch, a travel and a pressure alike, whichever way it acts on the car."""
    now, trust = states[k], abs(states[k, cue.trust])
    full = 2.0 * now[cue.scale] + RELEASED  # Twice the usual size counts as pressed hard.
    level = min(now[cue.value] / full, 1.0)
    x.change = trust * (level - min(states[k - s.STEPS_PER_SECOND, cue.value] / full, 1.0))
    x.long_change = trust * (level - min(states[k - 2 * s.STEPS_PER_SECOND, cue.value] / full, 1.0))
    x.coasting = trust * min(now[s.EGO_ACCEL], 0.0) if now[cue.value] < RELEASED else 0.0
    x.pressed_speed = trust * level * min(now[s.EGO_SPEED], 15.0) / 10.0
    x.start = x.long_change * (1.0 - moving)


@formula
def _describe_situation(states: Array, k: int, f: Record, control: Record, samples: Record) -> None:
    """Write all that does not depend on the plan into the sample of each horizon."""
    first = samples[0]
    _describe_driving(states, k, f, first)
    for number in range(len(_CONTROLS)):
        _describe_control(states, k, _CONTROLS[number], first.moving, control)
        for i in range(_CONTROL_SIZE):
            first.vector[_FIRST_CONTROL + number * _CONTROL_SIZE + i] = control.vector[i]
    first.origin_speed = f.ego_speed
    first.has_lead = f.has_lead
    first.weight = 1.0 if f.has_lead else _WEIGHT_WITHOUT_LEAD
    for h in range(1, s.SECONDS):
        samples[h] = first


@formula
def _compose_plan(
    f: Record, plan_share: float, by_bends: Array, changes: Array, samples: Record
) -> None:
    """Mix in `decay` if there is no lead, add the route's part, and describe each of the parts."""
    for h in range(s.SECONDS):
        x, seconds = samples[h], h + 1
        decayed = max(f.ego_accel * _DECAYED[h], -f.ego_speed)
        x.plan_vs_decay = (changes[h] - decayed) / seconds
        if not f.has_lead:
            changes[h] = blend(decayed, changes[h], plan_share)
        changes[h] += by_bends[h]
        x.bend_slowing = min(by_bends[h] / seconds, 0.0)
        x.bend_speeding = max(by_bends[h] / seconds, 0.0)
        x.planned_jerk = changes[0] - f.ego_accel
        x.plan = changes[h] / seconds
        x.forecast_speed = f.ego_speed + changes[h]


@jit_fixed
def correct(
    states: Array,
    k: int,
    outcomes: Record,
    features: Record,
    by_bends: Array,
    changes: Array,
    correction: Correction,
) -> None:
    """Learn from the `outcomes`, and then correct the planned `changes` of the ego's speed.

    `features` are those of row `k`, and `by_bends` is what a route adds to the plan.
    """
    regression, f = correction.regression, features[0]
    error_regression.learn(regression, outcomes[0])
    samples = regression.samples[outcomes[0].entry]
    _describe_situation(states, k, f, correction.control[0], samples)
    _compose_plan(f, correction.plan_share, by_bends, changes, samples)
    for h in range(s.SECONDS):
        changes[h] += error_regression.expected_error(regression.sums, samples[h], h)
