"""An online linear correction to the plan, learned as each horizon's outcome arrives."""

from __future__ import annotations

import numpy as np

from speedcast.compiled import Record, formula
from speedcast.models.features import write_features
from speedcast.models.kinematic import KEPT_PER_SECOND
from speedcast.prediction.pending import PARKED_SPEED, SPARE_ENTRY, thinned_worth
from speedcast.samples import Array
from speedcast.tracking import online_regression
from speedcast.tracking import state as s
from speedcast.tracking.ego.running_statistics import closing

REGRESSORS = 20
_PLANNED_SPEED, _ORIGIN_SPEED, _HAS_LEAD = range(REGRESSORS, REGRESSORS + 3)
# Open road comes in short stretches, each one long event: its samples say less than their number.
_WORTH_WITHOUT_LEAD = 0.5
_MOST_CORRECTION = 0.6  # m/s per second of horizon
_KEPT = KEPT_PER_SECOND["decay"] ** (np.arange(1, s.STEPS + 1) * s.DT)
_DECAYED = np.cumsum(s.DT * _KEPT.reshape(s.SECONDS, -1).sum(axis=1))  # Per m/s² at the origin.


def empty_sums() -> Array:
    """Without and with a lead, so that a dead radar cannot spoil what following has taught."""
    return online_regression.empty(2, s.SECONDS, regressors=REGRESSORS)


def empty_records() -> Array:
    """For each pending forecast and horizon: the regressors, then the three named columns."""
    return np.zeros((SPARE_ENTRY + 1, s.SECONDS, REGRESSORS + 3))


@formula
def correct(
    states: Array,
    k: int,
    changes: Array,
    plan_share: float,
    sums: Array,
    record: Array,
    found: Record,
) -> None:
    """Correct the planned `changes` of speed, and note in `record` what it takes to learn.

    With no lead only `plan_share` of the plan is kept, and the rest is `decay`'s. `found` is room
    for the features.
    """
    f = found[0]
    write_features(states[k], f)
    has_lead = int(f.has_lead)
    for h in range(s.SECONDS):
        x, decayed = record[h], max(f.ego_accel * _DECAYED[h], -f.ego_speed)
        # A saved adaptation holds a weight for each regressor, so new ones go last.
        x[0] = (changes[h] - decayed) / (h + 1)
        if not has_lead:
            changes[h] = decayed + plan_share * (changes[h] - decayed)
        x[1] = changes[0] - f.ego_accel
        x[2] = changes[h] / (h + 1)
        x[3] = min(f.ego_speed / 2.0, 1.0)
        x[4], x[5], x[6] = f.ego_accel, f.closing, f.lead_accel
        x[7], x[8] = f.headway_vs_recent, f.headway_vs_usual
        x[9], x[10] = f.speed_vs_recent, f.speed_vs_usual
        x[11], x[12] = f.accel_vs_recent, f.ego_accel - states[k - 2, s.EGO_ACCEL]
        x[13], x[14] = states[k - 10, s.EGO_ACCEL], closing(states[k - 5]) * has_lead
        x[15], x[16] = f.lead2_closing, f.lead2_accel
        x[17], x[18] = f.pedal_push, f.pedal_long_push
        x[19] = f.pedal_level - 0.8 * f.pedal_trust * x[3]
        x[_PLANNED_SPEED], x[_ORIGIN_SPEED] = f.ego_speed + changes[h], f.ego_speed
        x[_HAS_LEAD] = has_lead
    for h in range(s.SECONDS):
        learned = online_regression.predict(sums[has_lead, h], record[h])
        changes[h] += min(max(learned, -_MOST_CORRECTION * (h + 1)), _MOST_CORRECTION * (h + 1))


@formula
def learn(sums: Array, records: Array, pending: Record, ridge: Array, memory: float) -> None:
    for i in range(pending.count):
        h, speed = pending.horizons[i], pending.speeds[i]
        record = records[pending.entries[i], h]
        worth = thinned_worth(pending, i)
        if not worth or max(speed, record[_ORIGIN_SPEED]) < PARKED_SPEED:
            continue
        has_lead = int(record[_HAS_LEAD])
        kept = 1.0 - worth * s.DT / memory
        worth *= 1.0 if has_lead else _WORTH_WITHOUT_LEAD
        error = speed - record[_PLANNED_SPEED]
        online_regression.learn(sums[has_lead, h], record, error, h + 1.0, worth, kept, ridge[h])
