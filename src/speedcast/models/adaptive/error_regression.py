"""Learns a forecast's own error while driving, by a ridge regression for each horizon.

Following and open road are learned apart, so that a dead radar cannot spoil what following has
taught. `correction` and `route_blend` each run one of these, on regressors of their own.
"""

from __future__ import annotations

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from speedcast.compiled import Record, formula, named_vector
from speedcast.prediction.pending import PARKED_SPEED, SPARE_ENTRY, thinned_weight
from speedcast.samples import Array
from speedcast.tracking import online_regression
from speedcast.tracking import state as s

_MOST_CORRECTION = 0.6  # m/s per second of horizon. One odd spell must not ruin the plan.


class ErrorRegression(NamedTuple):
    sums: Array
    samples: Record
    """For each pending forecast and horizon: the regressors by name, the `forecast_speed` before
    this correction, the `origin_speed`, `has_lead`, and the `weight` to give its outcome."""
    ridge: Array
    """For each horizon and regressor."""
    memory: float
    """Seconds of samples over which it forgets."""


def new(names: Collection[str], ridge: Array, memory: float) -> ErrorRegression:
    sample = named_vector(names, "forecast_speed", "origin_speed", "has_lead", "weight")
    samples = np.zeros((SPARE_ENTRY + 1, s.SECONDS), sample)
    return ErrorRegression(empty_sums(len(names)), samples, ridge, float(memory))


def empty_sums(regressors: int) -> Array:
    """Without and with a lead."""
    return online_regression.empty(2, s.SECONDS, regressors=regressors)


@formula
def expected_error(sums: Array, sample: Record, h: int) -> float:
    """The m/s to add to the forecast that `sample` describes, at horizon `h`."""
    error = online_regression.predict(sums[int(sample.has_lead), h], sample.vector[:])
    most = _MOST_CORRECTION * (h + 1)
    return min(max(error, -most), most)


@formula
def learn(regression: ErrorRegression, pending: Record) -> None:
    """Take in the outcomes that have just come."""
    for i in range(pending.count):
        h, speed = pending.horizons[i], pending.speeds[i]
        sample, ticks = regression.samples[pending.entries[i], h], thinned_weight(pending, i)
        if ticks and sample.weight and max(speed, sample.origin_speed) >= PARKED_SPEED:
            online_regression.learn(
                regression.sums[int(sample.has_lead), h],
                sample.vector[:],
                target=speed - sample.forecast_speed,
                unit=h + 1.0,
                weight=ticks * sample.weight,
                kept=1.0 - ticks * s.DT / regression.memory,
                ridge=regression.ridge[h],
            )
