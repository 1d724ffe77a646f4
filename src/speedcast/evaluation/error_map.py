"""Where each forecast was made, in metres, for the error map. No coordinates leave this module."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from speedcast.evaluation.outcomes import Outcomes
from speedcast.samples import Array, Drive, Indices, Mask, carried_forward
from speedcast.tracking.position import EARTH_RADIUS
from speedcast.tracking.route.polyline import on_earth

_OLDEST_FIX = 3.0  # s. A forecast with no newer fix has no place on the map.
_TOP_SPEED = 100.0  # m/s. No car gets from one fix to the next faster,
_SCATTER = 100.0  # m, beyond this much error in the fixes.
_STRAY_FIXES = 5  # Fewer in a row, out of reach of their neighbours, are a receiver's glitch.


class Places(NamedTuple):
    """A row for each fix of a drive."""

    row: Indices
    time: Array
    place: Array
    """Metres east and north of the first fix."""

    def errors(self, outcomes: Outcomes) -> Array:
        """About one forecast a second, as rows of: seconds driven, east, north and mean MAE."""
        forecasts = outcomes.forecasts
        fix = np.searchsorted(self.row, forecasts.row, side="right") - 1
        keep = (fix >= 0) & (np.abs(forecasts.time - self.time[fix]) <= _OLDEST_FIX)
        keep &= outcomes.one_a_second
        mae = np.abs(outcomes.error[keep]).mean(axis=1)
        return np.column_stack([outcomes.elapsed[keep], self.place[fix[keep]], mae])


def places_of(drive: Drive) -> Places | None:
    """The drive's route, or None if it has no usable position."""
    time, latitude, longitude = map(drive.column, ("time", "latitude", "longitude"))
    rows = np.flatnonzero(np.isfinite(time) & (np.isfinite(latitude) | np.isfinite(longitude)))
    # The two coordinates may come in separate samples.
    latitude, longitude = carried_forward(latitude[rows]), carried_forward(longitude[rows])
    # Receivers without a fix report 0, 0. The distance to there would give the place away.
    usable = (np.abs(latitude) <= 90) & (np.abs(longitude) <= 360)
    usable &= (latitude != 0) | (longitude != 0)
    rows = rows[usable]
    points = on_earth(np.column_stack([latitude, longitude])[usable])
    keep = _reachable(time[rows], points)
    if not keep.any():
        return None
    # The plane that touches the Earth at the first fix has no seam at a pole or the date line.
    east, points = np.radians(longitude[usable][keep][0]), points[keep]
    eastward = np.array([-np.sin(east), np.cos(east), 0.0])
    axes = np.c_[eastward, np.cross(points[0] / EARTH_RADIUS, eastward)]
    return Places(rows[keep], time[rows[keep]], (points - points[0]) @ axes)


def _reachable(time: Array, points: Array) -> Mask:
    """The fixes that a car could have driven to from its longest unbroken run of them."""
    keep = np.zeros(len(time), dtype=bool)
    steps = np.linalg.norm(np.diff(points, axis=0), axis=1)
    jumps = np.flatnonzero(steps > _SCATTER + _TOP_SPEED * np.abs(np.diff(time))) + 1
    runs = [run for run in np.split(np.arange(len(time)), jumps) if len(run) >= _STRAY_FIXES]
    if runs:
        longest = max(runs, key=len)
        for run in runs:
            ours, theirs = (run[-1], longest[0]) if run[0] < longest[0] else (run[0], longest[-1])
            reach = _SCATTER + _TOP_SPEED * abs(time[ours] - time[theirs])
            keep[run] = run is longest or np.linalg.norm(points[ours] - points[theirs]) <= reach
    return keep
