"""The course of a drive, thinned out for looking at. Its axis is the seconds driven."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from speedcast.evaluation.energy_scores import EnergyResult
from speedcast.evaluation.error_map import Places
from speedcast.evaluation.outcomes import Outcomes
from speedcast.evaluation.plan_weights import PlanWeights
from speedcast.evaluation.replay import Forecasts
from speedcast.evaluation.truth import Truth
from speedcast.limits import SAME_MOMENT
from speedcast.samples import Array
from speedcast.tracking.state import SECONDS

STEP = 0.5  # s
WORST_COUNT = 10  # Moments that are listed for each model.

_APART = 2 * SECONDS  # s. Nearer origins miss one and the same event.


class Moment(NamedTuple):
    """One forecast, and what followed."""

    mae: float
    time: float
    elapsed: float
    ego_speed: float
    forecast_speed: float
    """At the last horizon, like `actual_speed`."""
    actual_speed: float


class Timeline(NamedTuple):
    """Signals every `STEP` seconds, NaN where unknown, and about one forecast a second."""

    ego_speed: Array
    lead_speed: Array
    gap: Array
    fans: dict[str, Array]
    """For each model, rows of: seconds driven, speed then, forecast, lower and upper bounds."""
    routes: dict[str, Array]
    """For each model, the rows of `Places.errors`. Empty for a drive with no position."""
    power: Array
    """Measured, as the mean over a second. Empty if it is not the truth, like `power_fans`."""
    power_fans: dict[str, Array]
    plan_weights: dict[str, Array]
    """For each model that was given plans, their weight as a mean over the horizons."""


def timeline(
    truth: Truth,
    route: Places | None,
    forecasts: Forecasts,
    outcomes: dict[str, Outcomes],
    energy: EnergyResult | None = None,
    plan_weights: dict[str, PlanWeights] | None = None,
) -> Timeline:
    grid = np.arange(0, truth.duration, STEP)
    ego_speed, lead_speed, gap = np.full((3, len(grid)), np.nan)
    for segment in truth.segments:
        age = grid - segment.elapsed
        inside = (age >= 0) & (age <= segment.time[-1] - segment.time[0])
        ego_speed[inside] = truth.speed_at(segment, segment.time[0] + age[inside])
    _, elapsed = truth.after(forecasts.time, forecasts.row)
    known, weights = np.flatnonzero(np.isfinite(elapsed)), {}
    if len(known):
        # Each point shows the next forecast, which with a slow sensor is more than a step away.
        rising = np.maximum.accumulate(elapsed[known])
        nearest = known[np.searchsorted(rising, grid - SAME_MOMENT).clip(max=len(known) - 1)]
        following = forecasts.tracked("has_lead")[nearest] > 0
        following &= np.abs(elapsed[nearest] - grid) <= truth.longest_step
        lead_speed[following] = forecasts.tracked("lead_speed")[nearest[following]]
        gap[following] = forecasts.tracked("gap")[nearest[following]]
        weights = {model: each.course()[nearest] for model, each in (plan_weights or {}).items()}
    fans = {model: _fans(scored) for model, scored in outcomes.items()}
    routes = {model: route.errors(scored) for model, scored in outcomes.items()} if route else {}
    if not any(map(len, routes.values())):
        routes = {}
    power = energy.measured.mean(grid - 0.5, 1.0) if energy and energy.measured else grid[:0]
    power_fans = energy.fans if energy else {}
    return Timeline(ego_speed, lead_speed, gap, fans, routes, power, power_fans, weights)


def _fans(outcomes: Outcomes) -> Array:
    keep = outcomes.one_a_second
    keep |= np.isin(outcomes.elapsed, [moment.elapsed for moment in worst_moments(outcomes)])
    kept, elapsed = outcomes.forecasts.select(keep), outcomes.elapsed[keep]
    return np.column_stack([elapsed, kept.tracked("ego_speed"), kept.speed, kept.lower, kept.upper])


def worst_moments(outcomes: Outcomes) -> list[Moment]:
    """The forecasts with the largest mean error, worst first, one for each event."""
    forecasts, moments = outcomes.forecasts, list[Moment]()
    mae = np.abs(outcomes.error).mean(axis=1)
    while len(moments) < WORST_COUNT and mae.max(initial=0) > 0:
        at = mae.argmax()
        moment = Moment(
            mae=mae.item(at),
            time=forecasts.time.item(at),
            elapsed=outcomes.elapsed.item(at),
            ego_speed=outcomes.measured.item(at, 0),
            forecast_speed=forecasts.speed.item(at, -1),
            actual_speed=outcomes.measured.item(at, -1),
        )
        moments.append(moment)
        mae[np.abs(outcomes.elapsed - outcomes.elapsed[at]) < _APART] = 0
    return moments
