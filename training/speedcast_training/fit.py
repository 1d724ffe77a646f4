"""Fits any kind of model on drives."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from speedcast.errors import ModelError, SpeedcastError, suggestion
from speedcast.models.registry import ALIASES
from speedcast.models.spec import ModelFile
from speedcast.samples import Drive
from speedcast_training.fitters.calibration import calibrated
from speedcast_training.job import Job
from speedcast_training.presets import load_settings
from speedcast_training.registry import FITTERS

TARGETS = ("forecast", "accel", "speed", "gap")


def fit(
    name: str,
    drives: Sequence[Drive],
    *,
    target: str = "forecast",
    seed: int = 0,
    preset: str | Path | None = None,
    overrides: dict[str, Any] | None = None,
    progress: bool = False,
    calibrate: bool = True,
) -> ModelFile:
    """`overrides` win over the preset's settings. Uncalibrated, the band is a plain one."""
    kind = ALIASES.get(name, name)
    if kind not in FITTERS:
        raise ModelError(f"{name}: no such kind of model; {suggestion(name, FITTERS)}")
    if target not in TARGETS:
        raise SpeedcastError(f"{target}: no such target; {suggestion(target, TARGETS)}")
    try:
        fitter = import_module(f"speedcast_training.fitters.{FITTERS[kind]}")
    except ModuleNotFoundError as error:
        advice = "in the checkout, run: pip install '.[train]'"
        raise SpeedcastError(f"fitting {kind} needs {error.name}; {advice}") from error
    settings = load_settings(fitter.Settings, kind, preset, overrides or {})
    job = Job(kind, drives, target, seed, settings.simulated_hours, progress)
    # These models are too small to gain from threads, and one thread makes a seed repeatable.
    with threadpool_limits(1):
        file: ModelFile = fitter.fit(job, settings)
        if calibrate:
            file = calibrated(file, job.dataset, settings.calibration_origins, settings.band_margin)
        if hasattr(fitter, "finish"):
            file = fitter.finish(file, job, settings)
    fitted_on = {
        "drives": [drive.name for drive in drives],
        "hours": round(job.recorded.hours, 2),
        "simulated_hours": settings.simulated_hours,
        "target": target,
        "seed": seed,
        "preset": Path(preset).stem if preset else "default",
    }
    fitted_on |= file.fitted_on
    return replace(file, fitted_on=fitted_on, safeguards=settings.safeguards)
