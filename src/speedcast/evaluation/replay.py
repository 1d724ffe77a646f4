"""Running a forecaster over a drive, and holding its forecasts as arrays."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import islice
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from speedcast.evaluation.truth import Indices, Mask
from speedcast.prediction.forecast import Forecast, State, stack
from speedcast.prediction.transition import LEAD_MODES, assumed_lead_accel, next_motion
from speedcast.samples import Array, Drive
from speedcast.tracking import state as s

if TYPE_CHECKING:
    from speedcast.control.warning import CollisionWarning
    from speedcast.forecaster import Forecaster

_BATCH = 128  # A whole forecast is 8 kB, of which little is kept.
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
    lead_status: Indices
    """The place in `LEAD_STATUSES` of what the forecast knew of the lead."""

    def tracked(self, field: str) -> Array:
        """One field of `State` at every origin."""
        return self.state[:, State._fields.index(field)]

    def select(self, which: Mask | Indices) -> Forecasts:
        return Forecasts._make(column[which] for column in self)

    def held(self, lead: str) -> Forecasts:
        """What `cs` forecasts at the same origins, with no second replay and so with no band."""
        rows = np.zeros((s.COLUMNS, len(self.time)))
        for field in ("ego_speed", "has_lead", "lead_speed", "lead_accel"):
            rows[getattr(s, field.upper())] = self.tracked(field)
        rows[s.LEAD_POSITION] = self.tracked("gap")
        hits_lead, zero = np.zeros(len(self.time), dtype=bool), np.zeros(len(self.time))
        for _ in range(s.STEPS):
            lead_accel = assumed_lead_accel(rows, zero, LEAD_MODES[lead], s.DT)
            rows[: s.HAS_LEAD] = next_motion(rows, zero, lead_accel, s.DT)
            hits_lead |= rows[s.GAP] < 0
        speed = np.repeat(self.tracked("ego_speed")[:, None], s.SECONDS, axis=1)
        no_band = np.full(speed.shape, np.nan)
        return self._replace(speed=speed, lower=no_band, upper=no_band, hits_lead=hits_lead)


def replay(
    forecaster: Forecaster, drive: Drive, warning: CollisionWarning | None = None
) -> Forecasts:
    """Feed `drive` to `forecaster`. Without `warning`, that column is all false."""
    stream = _forecasts(forecaster, drive)
    batches = [_pack([], warning)]
    while batch := list(islice(stream, _BATCH)):
        batches.append(_pack(batch, warning))
    return Forecasts._make(np.concatenate(column) for column in zip(*batches, strict=True))


def _forecasts(forecaster: Forecaster, drive: Drive) -> Iterator[tuple[int, Forecast]]:
    update = forecaster.update
    for start in range(0, len(drive.table), _BATCH):
        # Several times quicker than `drive.samples()`, which would cost as much as the model.
        block = drive.table[start : start + _BATCH]
        cells = block.astype(object)
        cells[:, 1:][np.isnan(block[:, 1:])] = None
        for row, sample in enumerate(cells.tolist(), start):
            forecast = update(*sample)
            if forecast is not None:
                yield row, forecast


def _pack(batch: Sequence[tuple[int, Forecast]], warning: CollisionWarning | None) -> Forecasts:
    forecasts = [forecast for _, forecast in batch]
    state, speed, lower, upper, least_gap = stack(forecasts)
    return Forecasts(
        np.array([forecast.time for forecast in forecasts], dtype=float),
        np.array([row for row, _ in batch], dtype=np.intp),
        state,
        speed,
        lower,
        upper,
        least_gap < 0,
        np.array([bool(warning and warning.update(f).warning) for f in forecasts], dtype=bool),
        np.array([_STATUS_CODES[forecast.lead] for forecast in forecasts], dtype=np.intp),
    )
