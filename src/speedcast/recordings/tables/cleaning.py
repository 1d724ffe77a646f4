"""Cleaning for trajectories from video, after Yang et al. and Dabiri and Abbas.

It looks ahead, so a cleaned drive suits fitting and free simulation, but flatters a forecast.
"""

from __future__ import annotations

from itertools import pairwise

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.signal import butter, sosfiltfilt

from speedcast.samples import Array, Drive

# The papers' rules.
MIN_GAP = 1.5  # m
MAX_GAP = 40.0  # m
MIN_DURATION = 15.0  # s behind one lead, within those gaps.
MAX_ACCEL = 3.0  # m/s². Points beyond it are replaced.

CUTOFF_HZ = 0.5
"""Drivers change their acceleration more slowly than this; pixel noise is faster."""
STEP = 0.1  # s
MAX_HOLE = 0.5  # s. A longer one ends a segment.
MAX_GAP_JUMP = 3.0
"""m. A larger step in the gap is another lead."""


def clean(drive: Drive) -> list[Drive]:
    """The segments of close following, smoothed on a 0.1 s grid and named `<drive>_<n>`."""
    time, gap = drive.column("time"), drive.column("gap")
    rows = np.flatnonzero((gap >= MIN_GAP) & (gap <= MAX_GAP))
    steps = np.diff(time[rows])
    outside = np.cumsum((gap < MIN_GAP) | (gap > MAX_GAP))[rows]
    breaks = (steps < 0) | (steps > MAX_HOLE) | (np.abs(np.diff(gap[rows])) > MAX_GAP_JUMP)
    edges = [0, *(np.flatnonzero(breaks | (np.diff(outside) > 0)) + 1), len(rows)]
    tables = [
        _smoothed(Drive(drive.name, drive.table[rows[start] : rows[end - 1] + 1]))
        for start, end in pairwise(edges)
        if end > start and time[rows[end - 1]] - time[rows[start]] > MIN_DURATION
    ]
    kept = [table for table in tables if table is not None]
    return [Drive(f"{drive.name}_{number}", table) for number, table in enumerate(kept, 1)]


def _smoothed(segment: Drive) -> Array | None:
    time = segment.column("time")
    grid = time[0] + STEP * np.arange(int((time[-1] - time[0]) / STEP + 1e-3) + 1)
    speed, gap, rel_speed, lead_speed = (
        _on_grid(segment, name, grid) for name in ("ego_speed", "gap", "rel_speed", "lead_speed")
    )
    if speed is None or gap is None:
        return None
    if lead_speed is None:
        lead_speed = speed + (np.gradient(gap, STEP) if rel_speed is None else rel_speed)
    speed, lead_speed = (np.maximum(_low_pass(_despiked(v)), 0.0) for v in (speed, lead_speed))
    return Drive.of_columns(
        segment.name,
        grid,
        ego_speed=speed,
        ego_accel=np.gradient(speed, STEP),
        gap=_low_pass(gap),
        rel_speed=lead_speed - speed,
    ).table


def _on_grid(segment: Drive, name: str, grid: Array) -> Array | None:
    values = segment.column(name)
    known = np.isfinite(values)
    if known.sum() < MIN_DURATION:
        return None
    return np.asarray(np.interp(grid, segment.column("time")[known], values[known]))


def _despiked(speed: Array) -> Array:
    """Replace by a spline the points on either side of an implausible acceleration."""
    wild = np.abs(np.diff(speed)) > MAX_ACCEL * STEP
    good = np.flatnonzero(~(np.append(wild, False) | np.insert(wild, 0, False)))
    if len(good) < 4:
        return speed
    inside = np.clip(np.arange(len(speed)), good[0], good[-1])
    return np.asarray(CubicSpline(good, speed[good])(inside))


def _low_pass(values: Array) -> Array:
    sections = butter(2, CUTOFF_HZ, fs=1 / STEP, output="sos")
    return np.asarray(sosfiltfilt(sections, values, padlen=min(len(values) - 1, 60)))
