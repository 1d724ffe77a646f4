"""Simulated drive CSVs that between them hold every signal."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

import numpy as np

from speedcast.demo.traffic import FREEWAY, STEP, TOWN, simulate_drive
from speedcast.inputs.routes import driven_route, write_gpx
from speedcast.recordings.tables.writer import write_table
from speedcast.samples import Drive

_APPROACHES = 60  # So many that a small change of a threshold moves some warning by a forecast.


def write_tables(folder: Path) -> None:
    town = [with_power(Drive.of("town", simulate_drive(TOWN, f"{day}", day))) for day in range(2)]
    freeway = Drive.of("freeway", simulate_drive(FREEWAY, "freeway"))
    start = freeway.column("time")[0]
    in_steps = freeway.without("rel_speed", "lead2_gap", "lead2_rel_speed", "ego_accel")
    in_steps.column("gap")[:] = in_steps.column("gap").round()
    for name, drive in {
        "town/first": town[0],
        "town/second": town[1],
        "freeway": freeway,
        "gap_in_steps": in_steps,
        "short": freeway.between(start, start + 20),
        "approaches": _approaches(),
    }.items():
        write_table(drive.samples(), folder / f"{name}.csv")
    write_gpx(driven_route(town[0]), folder / "route.gpx")
    _write_planned(town[0], folder / "planned.csv")


def with_power(drive: Drive) -> Drive:
    """The battery's power in a van of 2.1 t, which is not the default car."""
    speed = drive.column("ego_speed")
    accel = np.convolve(np.gradient(speed, STEP), np.ones(5) / 5, "same")
    wheels = (2100 * (accel + 0.11) + 0.5 * speed**2) * speed
    drive = replace(drive, table=drive.table.copy())
    drive.column("power")[:] = 900 + wheels * np.where(wheels > 0, 1.15, 0.6)
    return drive


def _write_planned(drive: Drive, path: Path) -> None:
    """A plan that is carried out for half of the drive, and then has nothing to do with it."""
    time, speed = drive.column("time"), drive.column("ego_speed")
    planned_at = np.where(time < time.mean(), time, time - 100)
    plans = {f"plan_{h}s": np.interp(planned_at + h, time, speed) for h in range(11)}
    columns = {"time": time, "ego_speed": speed, **plans}
    table = np.column_stack(list(columns.values()))
    np.savetxt(path, table, "%.3f", ",", header=",".join(columns), comments="")


def _approaches() -> Drive:
    """Crashes and near misses, one after another, with a radar that is noisy and drops out."""
    rng, time, tables = np.random.default_rng(0), np.arange(0, 16, STEP), []
    for number in range(_APPROACHES):
        cruise, braking = rng.uniform(5, 33), (time - 6).clip(0)
        lead_speed = (cruise * rng.choice([0.5, 1, 1]) - rng.uniform(0, 7) * braking).clip(0)
        speed = (cruise - rng.choice([0, 0.4, 2, 4]) * (braking - 1).clip(0)).clip(0)
        gap = rng.uniform(1, 3) * cruise + 6 * (cruise - lead_speed[0])
        gap = gap + np.cumsum(lead_speed - speed) * STEP
        noise = rng.normal(0, rng.uniform(0.02, 0.3), (2, len(time)))
        noise[:, abs(time - rng.uniform(2, 20)) < rng.uniform(0, 1)] = np.nan
        scene = Drive.of_columns(
            "approach",
            time + 20 * number,
            ego_speed=speed,
            gap=gap + noise[0],
            rel_speed=lead_speed - speed + (noise[1] if number % 4 else np.nan),
        )
        tables.append(scene.table[np.minimum.accumulate(gap) > 1])
    return Drive("approaches", np.concatenate(tables))
