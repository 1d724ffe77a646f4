"""Brings a planner's speeds, on any grid of times or places, to whole seconds."""

from __future__ import annotations

from math import inf, nan

import numpy as np
from numpy.typing import ArrayLike

from speedcast.samples import Array
from speedcast.signals import PLAN_COLUMNS, SIGNALS, Plan

MALFORMED: Plan = (inf,) * len(PLAN_COLUMNS)
"""Stands for a plan that cannot be read, so that the tracker counts it."""

_SECONDS = np.arange(len(PLAN_COLUMNS), dtype=float)
_SLOWEST, _FASTEST = SIGNALS["ego_speed"].limits
_LATEST_START = 0.55  # s. A plan that begins later begins at the measured speed.
_EARLY_END = 0.05  # s. A plan that ends this little before a whole second reaches it.
_STANDING = 1e-3  # m/s. Planners write a stop as 0, give or take rounding.
# m/s². Autoware sets the speed of a trajectory's last point to 0, wherever it cuts that off. If no
# planner would brake so hard, that 0 is the end of the plan and not a stop.
_HARDEST_PLANNED_DECEL = 4.0


def by_times(seconds: ArrayLike, speeds: ArrayLike) -> Plan:
    """The plan with these speeds at so many seconds from its start. The last ones may be NaN."""
    try:
        grid, values = np.asarray(seconds, dtype=float), np.asarray(speeds, dtype=float)
    except (TypeError, ValueError, OverflowError):
        return MALFORMED
    return _resampled(grid, values) if grid.ndim == 1 and grid.shape == values.shape else MALFORMED


def _resampled(seconds: Array, speeds: Array) -> Plan:
    count = np.count_nonzero(~np.isnan(speeds))
    seconds, speeds = seconds[:count], speeds[:count]
    if not (count and np.isfinite(speeds).all() and np.isfinite(seconds).all()):
        return MALFORMED
    if (seconds[1:] < seconds[:-1]).any() or (count > 1 and seconds[0] == seconds[-1]):
        return MALFORMED
    if absurd := _absurd(speeds):
        return absurd
    if count > 1 and 0.0 < seconds[0] <= _LATEST_START:
        # At the rate of its first moments, and over as long as it has to be carried back.
        change = np.interp(2.0 * seconds[0], seconds, speeds) - speeds[0]
        seconds, speeds = np.r_[0.0, seconds], np.r_[speeds[0] - change, speeds]
    planned = np.interp(_SECONDS, seconds, speeds, left=nan)
    planned[seconds[-1] + _EARLY_END < _SECONDS] = nan
    return MALFORMED if np.isnan(planned).all() else tuple(planned.tolist())


def by_distances(distances: Array, speeds: Array) -> Plan:
    """The plan with these speeds at so many metres ahead of the car. It stays at its first stop."""
    if not (len(speeds) and np.isfinite(speeds).all()):
        return MALFORMED
    if absurd := _absurd(speeds):
        return absurd
    if len(speeds) > 1 and speeds[-1] <= _STANDING:
        braking_distance = speeds[-2] ** 2 / (2.0 * _HARDEST_PLANNED_DECEL)
        if braking_distance > distances[-1] - distances[-2]:
            distances, speeds = distances[:-1], speeds[:-1]
    ahead = distances > 0.0
    speeds = np.r_[np.interp(0.0, distances, speeds), speeds[ahead]]
    distances = np.r_[0.0, distances[ahead]]
    stops = np.flatnonzero(speeds <= _STANDING)
    if len(stops):
        distances, speeds = distances[: stops[0] + 1], np.r_[speeds[: stops[0]], 0.0]
    # The acceleration is constant from each point to the next.
    seconds = np.r_[0.0, np.cumsum(2.0 * np.diff(distances) / (speeds[:-1] + speeds[1:]))]
    if len(stops):
        seconds, speeds = np.r_[seconds, seconds[-1] + _SECONDS[-1]], np.r_[speeds, 0.0]
    return _resampled(seconds, speeds)


def _absurd(speeds: Array) -> Plan | None:
    """A plan of the first speed that is out of range, which interpolation might hide."""
    outside = speeds[(speeds < _SLOWEST) | (speeds > _FASTEST)]
    return (float(outside[0]),) * len(PLAN_COLUMNS) if len(outside) else None
