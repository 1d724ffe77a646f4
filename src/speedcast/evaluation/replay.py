"""Running a forecaster over a drive, and holding its forecasts as arrays."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from itertools import islice
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from speedcast.limits import SLOWEST_SPEED_PERIOD
from speedcast.models.kinematic import KEPT_PER_SECOND
from speedcast.prediction.forecast import Forecast, State, stack
from speedcast.prediction.transition import LEAD_HALF_LIFE
from speedcast.samples import Array, Drive, Indices, Mask
from speedcast.tracking import state as s
from speedcast.tracking.kinematics import move

if TYPE_CHECKING:
    from speedcast.control.warning import CollisionWarning
    from speedcast.forecaster import Forecaster

_BATCH = 256  # A whole forecast is 3 kB, of which little is kept.
_MARGIN = 1e-6  # m, so that rounding hides no contact.
_LONGEST_STATUS = 1.25 * SLOWEST_SPEED_PERIOD  # s. A longer wait for the next forecast is a hole.
_STATUS_CODES = {status: code for code, status in enumerate(s.LEAD_STATUSES)}


class Forecasts(NamedTuple):
    """A row for each forecast of a drive; `speed` and its band have a column for each horizon."""

    time: Array
    row: Indices
    """The drive's sample that the forecast was made at."""
    state: Array
    """The fields of `State`."""
    speed: Array
    lower: Array
    upper: Array
    hits_lead: Mask
    """The forecast takes the ego past its own forecast of the lead."""
    warning: Mask
    ready: Mask
    """A danger from the lead that was picked would have been warned of."""
    lead_status: Indices
    """The place in `LEAD_STATUSES` of what the forecast knew of the lead."""

    def tracked(self, field: str) -> Array:
        """One field of `State` at every origin."""
        return self.state[:, State._fields.index(field)]

    @property
    def seconds(self) -> Array:
        """How long each stood: until the next, or for one step if a hole or a jump follows."""
        steps = np.diff(self.time, append=np.inf)
        steps[(steps <= 0) | (steps > _LONGEST_STATUS)] = s.DT
        return steps

    def select(self, which: Mask | Indices) -> Forecasts:
        return Forecasts._make(column[which] for column in self)

    def decay_speeds(self) -> Array:
        """What `decay` forecasts at the same origins, with no second replay."""
        kept = KEPT_PER_SECOND["decay"] ** s.DT
        first_accel = (kept * self.tracked("ego_accel")).clip(-s.MAX_DECEL, s.MAX_ACCEL)
        steps = s.STEPS_PER_SECOND * np.arange(1, s.SECONDS + 1)
        gained = np.outer(first_accel, s.DT * (1 - kept**steps) / (1 - kept))
        return np.maximum(self.tracked("ego_speed")[:, None] + gained, 0)

    def held(self, lead: str) -> Forecasts:
        """What `cs` forecasts at the same origins, with no second replay and so with no band."""
        # Only a lead that would be reached if it kept up its braking needs a rollout.
        rel_speed = self.tracked("lead_speed") - self.tracked("ego_speed")
        mean_rel_speed = rel_speed + np.minimum(self.tracked("lead_accel"), 0) * s.SECONDS / 2
        near = np.minimum(mean_rel_speed, 0) * s.SECONDS + self.tracked("gap") < _MARGIN
        near &= self.tracked("has_lead") > 0
        gap, ego_speed, speed, accel = (
            self.tracked(field)[near] for field in ("gap", "ego_speed", "lead_speed", "lead_accel")
        )
        # All steps at once: a lead's acceleration only fades, so one that has stopped stays so.
        kept = 0.5 ** (s.DT / LEAD_HALF_LIFE) if lead == "decay" else 0.0
        accels = np.outer(
            kept ** np.arange(s.STEPS), (kept * accel).clip(-s.MAX_DECEL, s.MAX_ACCEL)
        )
        speeds = np.maximum(speed + s.DT * (accels.cumsum(axis=0) - accels), 0)
        gaps = gap + (move(speeds, accels, s.DT)[0] - s.DT * ego_speed).cumsum(axis=0)
        hits_lead = near.copy()
        hits_lead[near] = gaps.min(axis=0) < 0
        speed = np.repeat(self.tracked("ego_speed")[:, None], s.SECONDS, axis=1)
        no_band = np.full(speed.shape, np.nan)
        return self._replace(speed=speed, lower=no_band, upper=no_band, hits_lead=hits_lead)


Watcher = Callable[[Sequence[Forecast], Forecasts], None]
"""Sees each batch of whole forecasts, beside what is kept of them."""


def begin(forecaster: Forecaster, route: Array | None) -> None:
    """Begin another drive. Even one with no route must replace that of the last."""
    forecaster.restart()
    forecaster.set_route(route)


def problems(forecaster: Forecaster, earlier_power_problem: str = "") -> list[str]:
    """What a drive has shown to be wrong with its route, its plan or its power."""
    power = forecaster.power_problem or earlier_power_problem
    found = forecaster.route_problem, forecaster.plan_problem, power and f"power: {power}"
    return list(filter(None, found))


def replay(
    forecaster: Forecaster,
    drive: Drive,
    warning: CollisionWarning | None = None,
    watchers: Sequence[Watcher] = (),
) -> Forecasts:
    """Feed `drive` to `forecaster` as a new one. Without `warning`, its columns are all false."""
    begin(forecaster, drive.route)
    stream = forecaster.run(drive.table, drive.paths)
    batches = [_pack([], [], warning)]
    while batch := list(islice(stream, _BATCH)):
        rows, forecasts = zip(*batch, strict=True)
        batches.append(_pack(rows, forecasts, warning))
        for watcher in watchers:
            watcher(forecasts, batches[-1])
    return Forecasts._make(np.concatenate(column) for column in zip(*batches, strict=True))


def _pack(
    rows: Sequence[int], forecasts: Sequence[Forecast], warning: CollisionWarning | None
) -> Forecasts:
    state, speed, lower, upper, least_gap = stack(forecasts)
    flags = [(warning.update(f).warning, warning.ready) for f in forecasts] if warning else []
    warns, ready = np.array(flags or [(False, False)] * len(rows), dtype=bool).reshape(-1, 2).T
    return Forecasts(
        time=np.array([forecast.time for forecast in forecasts], dtype=float),
        row=np.array(rows, dtype=np.intp),
        state=state,
        speed=speed,
        lower=lower,
        upper=upper,
        hits_lead=least_gap < 0,
        warning=warns,
        ready=ready,
        lead_status=np.array([_STATUS_CODES[each.lead] for each in forecasts], dtype=np.intp),
    )
