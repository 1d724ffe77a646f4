"""Fits the parameters of any closed-form law: a global search, then a local polish."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from typing import Any, Literal

import numpy as np
from pydantic import Field, PositiveInt
from scipy import optimize

from speedcast.compiled import jit_around
from speedcast.errors import DriveError, SpeedcastError, suggestion
from speedcast.models.closed_form import Law
from speedcast.models.registry import runner
from speedcast.models.spec import ModelFile
from speedcast.prediction.transition import LEAD_MODES, LEAD_RECORDED
from speedcast.samples import Array
from speedcast.tracking import state as s
from speedcast_training.data import following
from speedcast_training.data.dataset import Dataset
from speedcast_training.job import BaseSettings, Job

Loss = Callable[[Array], float]
_COLUMNS = {"accel": s.EGO_ACCEL, "speed": s.EGO_SPEED, "gap": s.GAP}
_POPULATION = 10
# A rollout takes 50 steps, so a one-step fit can afford this many more origins.
_ONE_STEP_FACTOR = 10


class Settings(BaseSettings):
    optimiser: Literal["evolution", "annealing"] = "evolution"
    evaluations: PositiveInt = 2000
    """Of the loss, in the global search. A local polish follows."""
    origins: PositiveInt = 1000
    """For target forecast, in the global search. The polish takes six times as many."""
    bounds: dict[str, tuple[float, float]] = Field(default_factory=dict)
    one_step: bool = False
    """For target accel: fit the next acceleration from each tracked state, with no simulation."""


@cache
def _total_error(roll: Callable[..., None]) -> Callable[..., float]:
    """Compiles a function that sums a law's errors of speed over all origins and horizons."""

    def total_error(measured: Array, origins: Any, lead_mode: int, values: Array) -> float:
        states, total = np.zeros((s.ORIGIN + 1 + s.STEPS, s.COLUMNS)), 0.0
        for origin in origins:
            for k in range(s.ORIGIN + 1):
                for column in range(s.COLUMNS):
                    states[k, column] = measured[origin - s.ORIGIN + k, column]
            roll(states, lead_mode, s.DT, values)
            for k in range(s.STEPS_PER_SECOND, s.STEPS + 1, s.STEPS_PER_SECOND):
                total += abs(states[s.ORIGIN + k, s.EGO_SPEED] - measured[origin + k, s.EGO_SPEED])
        return total

    return jit_around(roll, total_error)


def _forecast_loss(law: Law, dataset: Dataset, lead_mode: int) -> Loss:
    total_error, count = _total_error(law.roll), len(dataset) * s.SECONDS
    return lambda values: total_error(dataset.states, dataset.origins, lead_mode, values) / count


@cache
def _accelerations(law_accel: Callable[..., float]) -> Callable[..., Array]:
    """Compiles a function that gives a law's acceleration at each origin."""

    def at_origins(states: Array, origins: Any, values: Array) -> Array:
        return np.array([law_accel(states, origin, values, s.DT) for origin in origins])

    return jit_around(law_accel, at_origins)


def _one_step_loss(law: Law, dataset: Dataset) -> Loss:
    at_origins, recorded = _accelerations(law.accel), dataset.outputs("accel")

    def loss(values: Array) -> float:
        accel = at_origins(dataset.states, dataset.origins, values)
        return _rmse(accel.clip(-s.MAX_DECEL, s.MAX_ACCEL), recorded)

    return loss


def _simulation_loss(law: Law, job: Job) -> Loss:
    runs = [following.recorded_states(run) for drive in job.drives for run in following.runs(drive)]
    if not runs:
        raise DriveError(f"target {job.target} needs a drive that follows a lead, and none does")
    column = _COLUMNS[job.target]
    recorded = np.concatenate([states[s.ORIGIN + 1 :, column] for states in runs])

    def loss(values: Array) -> float:
        for states in runs:
            law.roll(states, LEAD_RECORDED, following.STEP, values)
        simulated = np.concatenate([states[s.ORIGIN + 1 :, column] for states in runs])
        return _rmse(simulated, recorded)

    return loss


def _rmse(modelled: Array, recorded: Array) -> float:
    return float(np.sqrt(np.mean((modelled - recorded) ** 2)))


def _losses(law: Law, job: Job, settings: Settings) -> list[Loss]:
    """A cheap loss for the global search, and one on more data for the polish."""
    counts = settings.origins, 6 * settings.origins
    if job.target == "forecast":
        lead_mode = LEAD_MODES[settings.lead]
        return [_forecast_loss(law, job.recorded.thinned(n), lead_mode) for n in counts]
    if job.target == "accel" and settings.one_step:
        return [_one_step_loss(law, job.recorded.thinned(_ONE_STEP_FACTOR * n)) for n in counts]
    return [_simulation_loss(law, job)] * 2


def _bounds(law: Law, job: Job, settings: Settings) -> Array:
    # Only a forecast starts from a measured acceleration that can be carried over.
    bounds = {**law.bounds, "carry_time": (0.0, 10.0 if job.target == "forecast" else 0.0)}
    for name, (low, high) in settings.bounds.items():
        if name not in bounds:
            raise SpeedcastError(f"{job.kind}.bounds: unknown '{name}'; {suggestion(name, bounds)}")
        if not 0 <= low <= high:
            raise SpeedcastError(f"{job.kind}.bounds.{name}: expected 0 <= low <= high")
    return np.array(list({**bounds, **settings.bounds}.values()))


def _search(loss: Loss, size: int, job: Job, settings: Settings) -> Array:
    cube = [(0.0, 1.0)] * size
    generations = max(settings.evaluations // (_POPULATION * size), 1)
    ticks = job.progress(range(settings.evaluations), "searching")

    def counted(point: Array) -> float:
        next(ticks, None)
        return loss(point)

    if settings.optimiser == "annealing":
        result = optimize.dual_annealing(
            counted, cube, maxfun=settings.evaluations, no_local_search=True, seed=job.seed
        )
    else:
        result = optimize.differential_evolution(
            counted, cube, maxiter=generations, popsize=_POPULATION, tol=1e-5, polish=False,
            seed=job.seed,
        )  # fmt: skip
    list(ticks)
    return np.asarray(result.x)


def fit(job: Job, settings: Settings) -> ModelFile:
    law = runner(job.kind)
    assert isinstance(law, Law)
    low, high = _bounds(law, job, settings).T
    free = high > low

    def values(point: Array) -> Array:
        # Squaring spends more of the search near the lower bound, where small gains matter.
        result: Array = low.copy()
        result[free] += (high - low)[free] * point**2
        return result

    rough, fine = _losses(law, job, settings)
    point = np.zeros(free.sum())
    if len(point):
        point = optimize.minimize(
            lambda point: fine(values(point)),
            _search(lambda point: rough(values(point)), len(point), job, settings),
            method="Nelder-Mead",
            bounds=[(0.0, 1.0)] * len(point),
            options={"maxfev": settings.evaluations // 6, "adaptive": True},
        ).x
    fitted = dict(zip(law.parameters, values(point).tolist(), strict=True))
    return ModelFile(job.kind, fitted, lead=settings.lead)
