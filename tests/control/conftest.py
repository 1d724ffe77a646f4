"""Simulated rear-end crashes of a driver who never reacts, as a sensor of any kind sees them."""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np
import pytest

from speedcast import Forecaster
from speedcast.control.warning import CollisionWarning, WarningSettings
from speedcast.evaluation.replay import replay
from speedcast.samples import Drive
from speedcast.storage.model_file import load_model
from speedcast_training.simulation.sensors import drift

STEP = 0.01


@cache
def model():
    return load_model("cs")  # The warning reads the tracked state, whatever the model.


@dataclass(frozen=True)
class Crash:
    gap: float = 30.0
    ego_speed: float = 20.1
    ego_decel: float = 0.0
    lead_speed: float = 20.1
    lead_decel: float = 0.0
    brakes_at: float = 0.0
    """From here on both cars hold their decelerations."""
    swing: float = 0.0
    """The lead's acceleration swings by this much until it brakes."""
    lasts: float | None = None
    """Seconds, for a scene with no impact."""

    rate: int = 10
    delay: float = 0.0
    jitter: float = 0.0
    gap_noise: float = 0.25
    rel_speed_noise: float | None = 0.15
    wander: float = 0.0
    """Metres of slow error in the gap."""
    gap_step: float | None = None
    range: float = np.inf
    speed_noise: float = 0.03

    but = replace

    def motion(self):
        """The time, the ego's speed, the gap and the relative speed, up to the impact."""
        time = np.arange(0, self.brakes_at + 60, STEP)
        braking = time >= self.brakes_at
        lead_accel = np.where(braking, -self.lead_decel, self.swing * np.cos(time))
        lead_speed = np.maximum(self.lead_speed + np.cumsum(lead_accel) * STEP, 0)
        speed = np.maximum(self.ego_speed - self.ego_decel * np.cumsum(braking) * STEP, 0)
        gap = self.gap + np.cumsum(lead_speed - speed) * STEP
        end = round(self.lasts / STEP) if self.lasts else np.argmax(gap <= 0)
        return time[:end], speed[:end], gap[:end], (lead_speed - speed)[:end]

    def readings(self, rng):
        """A drive on the sensor's stamps, with the impact at 0 s."""
        time, *values = self.motion()
        kept = slice(rng.integers(20), None, round(1 / STEP / self.rate))
        time, speed, gap, rel_speed = (column[kept] for column in (time - time[-1], *values))
        rel_speed = np.where(gap <= self.range, rel_speed, np.nan)
        gap = np.where(gap <= self.range, gap, np.inf) + rng.normal(0, self.gap_noise, len(time))
        if self.wander and rng.random() < 0.5:
            gap += self.wander * np.sin(2 * np.pi * (time / 5 + rng.random()))
        elif self.wander:
            gap += self.wander * drift(len(time), 5.0 * self.rate / 10, rng)
        if self.gap_step:
            gap = self.gap_step * (np.round(gap / self.gap_step + (shift := rng.random())) - shift)
        noise = self.rel_speed_noise
        return Drive.of_columns(
            "crash",
            time,
            ego_speed=np.abs(speed + rng.normal(0, self.speed_noise, len(time))),
            gap=np.maximum(gap, 0.0),
            rel_speed=rel_speed + (np.nan if noise is None else rng.normal(0, noise, len(time))),
        )

    def run(self, seed, fault=lambda drive: drive, **settings):
        """The forecasts, with the radar's messages arriving as late as they do."""
        rng = np.random.default_rng(seed)
        drive = fault(self.readings(rng))
        time = drive.column("time")
        arrivals = np.r_[time + self.delay + rng.uniform(0, self.jitter, len(time)) - 1e-6, time]
        rows = np.r_[drive.without("ego_speed").table, drive.without("gap", "rel_speed").table]
        late = Drive("crash", rows[np.argsort(arrivals, kind="stable")])
        return replay(Forecaster(model()), late, CollisionWarning(WarningSettings(**settings)))

    def margin(self, fault=lambda drive: drive, seeds=8):
        """The least time from the last warning's start to the impact."""
        margins = []
        for seed in range(seeds):
            made = self.run(seed, fault)
            begins = made.time[np.diff(made.warning.astype(int), prepend=0) > 0]
            margins.append(-begins[-1] if made.warning[-1] else 0.0)
        return min(margins)


@pytest.fixture(scope="session")
def crash():
    return Crash
