"""An online linear correction to the plan, learned as each horizon's outcome arrives."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from speedcast.compiled import Record, floats, formula, named_vector
from speedcast.models.kinematic import KEPT_PER_SECOND
from speedcast.models.spec import ModelFile
from speedcast.prediction.pending import PARKED_SPEED, SPARE_ENTRY, thinned_weight
from speedcast.samples import Array
from speedcast.tracking import online_regression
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
_NAMES = [name for name in s.CONTROLS if name != "accel_pedal"]
_ALL = STIFFNESS | _FURTHER
_FIRST_CONTROL = len(_ALL)
_ALL |= {f"{name}_{key}": value for name in _NAMES for key, value in _PER_CONTROL.items()}
REGRESSORS, _CONTROL_SIZE = len(_ALL), len(_PER_CONTROL)
_RECORD = named_vector(_ALL, "planned_speed", "origin_speed", "has_lead")
_CONTROL_RECORD = named_vector(_PER_CONTROL)
_CONTROLS, _READING = CUES[[name in _NAMES for name in s.CUES]], s.ACCELEROMETER
_SETTINGS = np.dtype(
    [
        ("ridge", float, (s.SECONDS, REGRESSORS)),
        *floats("memory", "plan_share"),
        ("bends", float, (s.SECONDS,)),  # What a route adds to the plan.
        ("control", _CONTROL_RECORD),  # Room to work in.
    ]
)
# Open road comes in short stretches, each one long event: its samples say less than their number.
_WEIGHT_WITHOUT_LEAD = 0.5
_MOST_CORRECTION = 0.6  # m/s per second of horizon. One odd spell must not ruin the plan.
_KEPT = KEPT_PER_SECOND["decay"] ** (np.arange(1, s.STEPS + 1) * s.DT)
_DECAYED = np.cumsum(s.DT * _KEPT.reshape(s.SECONDS, -1).sum(axis=1))  # Per m/s² at the origin.


class Correction(NamedTuple):
    settings: Record
    sums: Array
    records: Record
    """For each pending forecast and horizon, what it takes to learn from the outcome."""


def read_correction(file: ModelFile) -> Correction:
    settings = np.zeros(1, _SETTINGS)
    ridge = file.array("ridge", s.SECONDS, len(STIFFNESS))
    settings["ridge"] = np.outer(ridge[:, 0] / STIFFNESS["plan_vs_decay"], [*_ALL.values()])
    settings["ridge"][0, :, : len(STIFFNESS)] = ridge
    settings["memory"] = memory = file.setting("memory", (int, float))
    settings["plan_share"] = plan_share = file.setting("plan_share_without_lead", (int, float))
    if not (ridge.min() > 0 and memory > 1.0 and 0 <= plan_share <= 1):
        raise file.damaged("its ridge, memory or plan share is out of range")
    return Correction(settings, empty_sums(), np.zeros((SPARE_ENTRY + 1, s.SECONDS), _RECORD))


def empty_sums() -> Array:
    """Without and with a lead, so that a dead radar cannot spoil what following has taught."""
    return online_regression.empty(2, s.SECONDS, regressors=REGRESSORS)


@formula
def _describe_control(states: Array, k: int, cue: Record, moving: float, x: Record) -> None:
    """These suit a switch, a travel and a pressure alike, whichever way it acts on the car."""
    now, trust = states[k], abs(states[k, cue.trust])
    full = 2.0 * now[cue.scale] + RELEASED  # Twice the usual size counts as pressed hard.
    level, released = min(now[cue.value] / full, 1.0), now[cue.value] < RELEASED
    x.change = trust * (level - min(states[k - 5, cue.value] / full, 1.0))
    x.long_change = trust * (level - min(states[k - 10, cue.value] / full, 1.0))
    x.coasting = trust * released * min(now[s.EGO_ACCEL], 0.0)
    x.pressed_speed = trust * level * min(now[s.EGO_SPEED], 15.0) / 10.0
    x.start = x.long_change * (1.0 - moving)


@formula
def correct(
    correction: Correction, entry: int, states: Array, k: int, f: Record, changes: Array
) -> None:
    """Correct the planned `changes` of speed. `f` holds the features of row `k`.

    With no lead only `plan_share` of the plan is kept, and the rest is `decay`'s.
    """
    has_lead, records, settings = int(f.has_lead), correction.records[entry], correction.settings[0]
    now, before = states[k], states[k - s.STEPS_PER_SECOND]
    reading_change = now[_READING.trust] * (now[_READING.value] - before[_READING.value])
    for h in range(s.SECONDS):
        x, decayed = records[h], max(f.ego_accel * _DECAYED[h], -f.ego_speed)
        x.plan_vs_decay = (changes[h] - decayed) / (h + 1)
        if not has_lead:
            changes[h] = decayed + settings.plan_share * (changes[h] - decayed)
        changes[h] += settings.bends[h]
        x.planned_jerk = changes[0] - f.ego_accel
        x.plan = changes[h] / (h + 1)
        x.moving = min(f.ego_speed / 2.0, 1.0)
        x.accel, x.closing, x.lead_accel = f.ego_accel, f.closing, f.lead_accel
        x.headway_vs_recent, x.headway_vs_usual = f.headway_vs_recent, f.headway_vs_usual
        x.speed_vs_recent, x.speed_vs_usual = f.speed_vs_recent, f.speed_vs_usual
        x.accel_vs_recent, x.jerk = f.accel_vs_recent, f.ego_accel - states[k - 2, s.EGO_ACCEL]
        x.earlier_accel = states[k - 10, s.EGO_ACCEL]
        x.earlier_closing = closing(states[k - 5]) * has_lead
        x.lead2_closing, x.lead2_accel = f.lead2_closing, f.lead2_accel
        x.pedal_push, x.pedal_long_push = f.pedal_push, f.pedal_long_push
        x.pedal_level = f.pedal_level - 0.8 * f.pedal_trust * x.moving  # About 0 when cruising.
        bend = settings.bends[h] / (h + 1)
        x.bend_slowing, x.bend_speeding = min(bend, 0.0), max(bend, 0.0)
        x.reading_change, x.reading_push = reading_change, now[_READING.push]
        x.planned_speed, x.origin_speed = f.ego_speed + changes[h], f.ego_speed
        x.has_lead = has_lead
    for number in range(len(_CONTROLS)):
        _describe_control(states, k, _CONTROLS[number], records[0].moving, settings.control)
        for h in range(s.SECONDS):
            for i in range(_CONTROL_SIZE):
                place = _FIRST_CONTROL + number * _CONTROL_SIZE + i
                records[h].vector[place] = settings.control.vector[i]
    for h in range(s.SECONDS):
        learned = online_regression.predict(correction.sums[has_lead, h], records[h].vector)
        changes[h] += min(max(learned, -_MOST_CORRECTION * (h + 1)), _MOST_CORRECTION * (h + 1))


@formula
def learn(correction: Correction, pending: Record) -> None:
    settings = correction.settings[0]
    for i in range(pending.count):
        h, speed = pending.horizons[i], pending.speeds[i]
        x, weight = correction.records[pending.entries[i], h], thinned_weight(pending, i)
        if not weight or max(speed, x.origin_speed) < PARKED_SPEED:
            continue
        kept = 1.0 - weight * s.DT / settings.memory
        weight *= 1.0 if x.has_lead else _WEIGHT_WITHOUT_LEAD
        sums, error = correction.sums[int(x.has_lead), h], speed - x.planned_speed
        online_regression.learn(sums, x.vector, error, h + 1.0, weight, kept, settings.ridge[h])
