"""Free simulation: a model drives behind a recorded lead.

A run is interpolated and may be smoothed, which looks ahead, so no forecast is scored on one.
"""

from __future__ import annotations

from dataclasses import dataclass, fields

import numpy as np
from scipy.integrate import cumulative_trapezoid
from scipy.signal import savgol_filter

from speedcast.errors import DriveError
from speedcast.models.closed_form import Law
from speedcast.models.registry import build_model, runner
from speedcast.models.spec import ModelFile
from speedcast.prediction.transition import LEAD_RECORDED
from speedcast.samples import Array, Drive
from speedcast.tracking import state as s
from speedcast.tracking.ego.running_statistics import update_statistics
from speedcast.tracking.leads.existence import COAST_TIME

STEP = 0.1
_SHORTEST_RUN = 5.0
_SMOOTHING_SAMPLES = 31


@dataclass(frozen=True)
class Run:
    """Following one lead, every 0.1 s. `ego_accel` acts from its sample to the next."""

    time: Array
    ego_speed: Array
    ego_accel: Array
    gap: Array
    lead_speed: Array

    def __getitem__(self, part: slice) -> Run:
        return Run(*(getattr(self, field.name)[part] for field in fields(self)))


def _slopes(values: Array) -> Array:
    slopes = np.diff(values) / STEP
    return np.append(slopes, slopes[-1])


def _measured(drive: Drive, signal: str) -> tuple[Array, Array]:
    time, values = drive.column("time"), drive.column(signal)
    usable = np.isfinite(time) & np.isfinite(values)
    time, first = np.unique(time[usable], return_index=True)
    return time, values[usable][first]


def _on_grid(drive: Drive, signal: str, grid: Array) -> Array | None:
    time, values = _measured(drive, signal)
    inside = np.count_nonzero((time >= grid[0]) & (time <= grid[-1]))
    return np.interp(grid, time, values) if inside * COAST_TIME > grid[-1] - grid[0] else None


def runs(drive: Drive) -> list[Run]:
    """The stretches behind one lead, without long dropouts or cut-ins."""
    time, gap = _measured(drive, "gap")
    dt = np.diff(time)
    breaks = np.flatnonzero((dt > COAST_TIME) | (np.abs(np.diff(gap)) > 2.5 + 5.0 * dt)) + 1
    found = []
    for times, gaps in zip(np.split(time, breaks), np.split(gap, breaks), strict=True):
        if len(times) < 2 or times[-1] - times[0] < _SHORTEST_RUN:
            continue
        grid = times[0] + np.arange(int((times[-1] - times[0]) / STEP + 1e-3) + 1) * STEP
        speed, gaps = _on_grid(drive, "ego_speed", grid), np.interp(grid, times, gaps)
        if speed is None:
            continue
        lead_speed = _on_grid(drive, "lead_speed", grid)
        if lead_speed is None:
            rel_speed = _on_grid(drive, "rel_speed", grid)
            if rel_speed is None:
                rel_speed = savgol_filter(gaps, _SMOOTHING_SAMPLES, 2, deriv=1, delta=STEP)
            lead_speed = speed + rel_speed
        speed = np.maximum(speed, 0.0)
        found.append(Run(grid, speed, _slopes(speed), gaps, np.maximum(lead_speed, 0.0)))
    return found


def longest_run(drive: Drive) -> Run:
    found = runs(drive)
    if not found:
        raise DriveError(f"{drive.name}: never follows one lead for {_SHORTEST_RUN:.0f} s")
    return max(found, key=lambda run: len(run.time))


def recorded_states(run: Run, stride: int = 1, start: int = 0) -> Array:
    """Every `stride`th sample of the run as a row of state, with the first at ORIGIN."""
    position = cumulative_trapezoid(run.ego_speed, dx=STEP, initial=0.0)[start::stride]
    part, dt = run[start::stride], STEP * stride
    rows = np.zeros((len(position), s.COLUMNS))
    rows[:, s.POSITION], rows[:, s.LEAD_POSITION] = position, position + part.gap
    rows[:, s.EGO_SPEED], rows[:, s.LEAD_SPEED] = part.ego_speed, part.lead_speed
    rows[1:, s.EGO_ACCEL] = np.diff(part.ego_speed) / dt
    rows[1:, s.LEAD_ACCEL] = np.diff(part.lead_speed) / dt
    rows[:, s.GAP], rows[:, s.HAS_LEAD] = part.gap, 1.0
    rows[:, s.LEAD_AGE] = part.time - run.time[0]
    for k, row in enumerate(rows):
        row[s.FIRST_STATISTIC :] = rows[max(k - 1, 0), s.FIRST_STATISTIC :]
        update_statistics(row, dt)
    return np.concatenate([np.repeat(rows[:1], s.ORIGIN, axis=0), rows])


def _stride(file: ModelFile) -> int:
    """Laws act every 0.1 s. The other models were made for 0.2 s, and hold for two samples."""
    return 1 if isinstance(runner(file.kind), Law) else 2


def simulate(file: ModelFile, run: Run) -> Run:
    stride = _stride(file)
    states = recorded_states(run, stride)
    states = np.concatenate([states, states[-1:]])  # One step more, for a run that ends mid-step.
    build_model(file).roll(states, LEAD_RECORDED, STEP * stride)
    speeds = states[s.ORIGIN :, s.EGO_SPEED]
    speed = np.interp(np.arange(len(run.time)), np.arange(len(speeds)) * stride, speeds)
    fallen_behind = cumulative_trapezoid(run.ego_speed - speed, dx=STEP, initial=0.0)
    return Run(run.time, speed, _slopes(speed), run.gap + fallen_behind, run.lead_speed)


def one_step(file: ModelFile, run: Run) -> Array:
    """The model's acceleration at each sample, given the recorded past."""
    model, stride = build_model(file), _stride(file)
    accel = np.empty(len(run.time))
    window = np.zeros((s.ORIGIN + 2, s.COLUMNS))
    for start in range(stride):
        states = recorded_states(run, stride, start)
        for k in range(len(states) - s.ORIGIN):
            window[:-1] = states[k : k + s.ORIGIN + 1]
            model.roll(window, LEAD_RECORDED, STEP * stride)
            accel[start + k * stride] = window[-1, s.EGO_ACCEL]
    return accel
