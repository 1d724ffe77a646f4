"""The forecasts that a demo shows, and their score."""

from __future__ import annotations

from collections.abc import Generator, Sequence
from typing import NamedTuple

import numpy as np

from speedcast.demo.pacing import paced
from speedcast.evaluation.outcomes import Outcomes
from speedcast.evaluation.replay import replay
from speedcast.evaluation.scores import Score, score
from speedcast.evaluation.truth import Truth
from speedcast.forecaster import Forecaster
from speedcast.samples import Array, Drive

_SEARCHED = 100  # Forecasts of the baseline, among which the next that was heard is sought.


class Heard(NamedTuple):
    """Speeds at 1 to 10 s after `time`."""

    time: float
    speed: Array
    lower: Array
    upper: Array


def without_ros(drive: Drive, model: str, rate: float) -> Generator[Heard, None, None]:
    forecaster = Forecaster(model)
    for sample in paced(drive.samples(), rate):
        if forecast := forecaster.update(*sample):
            yield Heard(forecast.time, forecast.speed, forecast.lower, forecast.upper)


def score_heard(heard: Sequence[Heard], drive: Drive) -> Score:
    """Score as `evaluate` does. A message holds no tracked state, so a replay supplies that."""
    baseline = replay(Forecaster("cs"), drive)
    twins = [0]
    for forecast in heard:
        ahead = baseline.time[twins[-1] : twins[-1] + _SEARCHED]
        twins.append(twins[-1] + int(np.abs(ahead - forecast.time).argmin()))
    time, speed, lower, upper = (np.array(column) for column in zip(*heard, strict=True))
    forecasts = baseline.select(np.array(twins[1:]))
    forecasts = forecasts._replace(time=time, speed=speed, lower=lower, upper=upper)
    return score(Outcomes.of(forecasts, Truth(drive)))
