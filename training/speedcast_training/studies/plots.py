"""A study's trajectories and hysteresis loops as pictures."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure

from speedcast.samples import Array
from speedcast.storage.atomic import atomic_path
from speedcast_training.studies.free_simulation import Series, Trial

_SIGNALS = {"ego_accel": "acceleration, m/s²", "ego_speed": "speed, m/s", "gap": "gap, m"}
_RECORDED: dict[str, Any] = {"color": "#1c2530", "linewidth": 1.3, "label": "recorded"}
_DPI = 110


def plot_series(series: Series, trials: Sequence[Trial], folder: Path) -> None:
    for kind, draw in (("trajectories", _trajectories), ("hysteresis", _hysteresis)):
        figure = draw(series, trials)
        figure.suptitle(series.name, parse_math=False)
        with atomic_path(folder / f"{series.name}_{kind}.png") as scratch:
            figure.savefig(scratch, format="png", dpi=_DPI)


def _levels(trials: Sequence[Trial], factor: str) -> list[str]:
    return list(dict.fromkeys(trial.row[factor] for trial in trials))


def _around(recorded: Array) -> tuple[float, float]:
    """Limits from the recording alone, so that a model that runs away leaves the rest readable."""
    margin = 0.25 * float(np.ptp(recorded)) + 0.1
    return float(recorded.min()) - margin, float(recorded.max()) + margin


def _trajectories(series: Series, trials: Sequence[Trial]) -> Figure:
    run, models, targets = series.run, _levels(trials, "model"), _levels(trials, "target")
    figure = Figure((3 + 4.5 * len(targets), 7.5), layout="constrained")
    grid = figure.subplots(len(_SIGNALS), len(targets), sharex=True, sharey="row", squeeze=False)
    time, palette = run.time - run.time[0], colormaps["tab10" if len(models) <= 10 else "tab20"]
    for panels, (signal, label) in zip(grid, _SIGNALS.items(), strict=True):
        for axes in panels:
            axes.axvspan(time[series.split], time[-1], color="#e8edf2", label="not fitted on")
            axes.plot(time, getattr(run, signal), **_RECORDED)
        for row, simulated in trials:
            colour = palette(models.index(row["model"]) % palette.N)
            axes = panels[targets.index(row["target"])]
            layer = 1 + 1 / (1 + row["rmse_accel"])  # A model that chatters would hide the others.
            values = getattr(simulated, signal)
            axes.plot(time, values, color=colour, lw=0.8, label=row["model"], zorder=layer)
        panels[0].set(ylabel=label, xlim=(0, time[-1]), ylim=_around(getattr(run, signal)))
    legend: dict[str, Any] = {}
    for top, bottom, target in zip(grid[0], grid[-1], targets, strict=True):
        top.set_title(f"target {target}")
        bottom.set_xlabel("time, s")
        legend.update(zip(*reversed(top.get_legend_handles_labels()), strict=True))
    figure.legend(legend.values(), legend.keys(), loc="outside right upper", frameon=False)
    return figure


def _hysteresis(series: Series, trials: Sequence[Trial]) -> Figure:
    run, models, targets = series.run, _levels(trials, "model"), _levels(trials, "target")
    figure = Figure((3 + 2.3 * len(models), 1 + 2.5 * len(targets)), layout="constrained")
    grid = figure.subplots(len(targets), len(models), sharex=True, sharey=True, squeeze=False)
    for row, simulated in trials:
        axes = grid[targets.index(row["target"]), models.index(row["model"])]
        axes.plot(run.gap, run.ego_speed, color="#aab3bd", lw=0.9, label="recorded")
        axes.plot(simulated.gap, simulated.ego_speed, color="#0072b2", lw=0.8, label="simulated")
        axes.set_title(f"{row['model']}, target {row['target']}", fontsize=10)
    axes.set(xlim=_around(run.gap), ylim=_around(run.ego_speed))
    figure.supxlabel(_SIGNALS["gap"], fontsize=10)
    figure.supylabel(_SIGNALS["ego_speed"], fontsize=10)
    figure.legend(*axes.get_legend_handles_labels(), loc="outside right upper", frameon=False)
    return figure
