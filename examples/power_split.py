"""Splits a car's power between a battery and a supercapacitor, to spare the battery.

The battery's losses grow with the square of its power, so the aim is the least rms battery power.
With a preview, the capacitor fills before an acceleration and empties before a stop.

    python examples/power_split.py DRIVES               # with the gains below
    python examples/power_split.py DRIVES --tune OTHERS # compares previews, each with its own gains

power_split_listener.py runs the same controller on the node's topics.
"""

from pathlib import Path

import click
import numpy as np
from numba import njit
from numba.extending import register_jitable
from numpy.lib.stride_tricks import sliding_window_view
from scipy.integrate import cumulative_trapezoid
from scipy.optimize import least_squares

from speedcast import Forecaster, SpeedcastError
from speedcast.control.energy import road_load_power
from speedcast.inputs.profile.schema import load_profile
from speedcast.recordings.drives import find_drives, read_drive

CAPACITY = 300.0  # kJ. Powers are in kW.
# The battery's power is a weighted sum, whose weights shift as the forecast's bands widen. Each row
# has a weight, its shift with doubt about the speed, and its shift with doubt about the power.
# These were tuned for `adaptive` on town/omaha, which has too few repeated roads to tune shifts on.
GAINS = [
    (-0.019, 0, 0),  # Charge
    (10.7, 0, 0),  # Offset
    (0.14, 0, 0),  # Demand
    (-0.11, 0, 0),  # Speed
    (0.012, 0, 0),  # Speed squared
    (0.0, 0, 0),  # Power in seconds 2 to 4
    (0.15, 0, 0),  # Power in seconds 5 to 10
    (-0.58, 0, 0),  # Speed at 10 s
    (0.0185, 0, 0),  # Speed at 10 s squared
]
# A band of this width means a doubt of 0.5: the speed's at 1 s (m/s), and the power's in second 3.
USUAL_WIDTHS = np.array([1.0, 20.0])


def wanted(gains, demand, speed, power_ahead, speed_ahead, widths):
    """The battery power to ask for if the capacitor is empty, and its change for each kJ stored."""
    doubts = widths / (widths + USUAL_WIDTHS)
    per_kj, *weights = (row[0] + doubts @ row[1:] for row in np.reshape(gains, (-1, 3)))
    soon, later = power_ahead[..., 1:4].mean(axis=-1), power_ahead[..., 4:].mean(axis=-1)
    terms = (1.0, demand, speed, speed**2, soon, later, speed_ahead, speed_ahead**2)
    return sum(weight * term for weight, term in zip(weights, terms, strict=True)), per_kj


@register_jitable
def split(wish, per_kj, demand, charge, seconds=1.0):
    """The battery's power, and the capacitor's charge after it has made up the difference."""
    after = min(max(charge + (wish + per_kj * charge - demand) * seconds, 0.0), CAPACITY)
    return demand + (after - charge) / seconds, after


def battery_power(gains, demand, *known):
    """Drive through all seconds in turn. The capacitor keeps its charge from trip to trip."""
    return split_each_second(*wanted(gains, demand, *known), demand)


@njit  # Tuning drives through them thousands of times.
def split_each_second(wish, per_kj, demand):
    charge, powers = CAPACITY / 2, np.empty(len(demand))
    for k in range(len(demand)):
        powers[k], charge = split(wish[k], per_kj[k], demand[k], charge, 1.0)
    return powers


def measured(drive, road_load):
    """Whole seconds, the speed at each, and the demand in between: measured, or the road load."""
    time, speed, power = (drive.column(name) for name in ("time", "ego_speed", "power"))
    has_speed, has_power = np.isfinite(speed), np.isfinite(power)
    if not has_speed.any() or (np.diff(time[has_speed]) < 0).any():
        raise SpeedcastError(f"{drive.name}: needs speeds on a clock that never goes back")
    grid = np.arange(time[has_speed][0], time[has_speed][-1] + 1e-6)
    speeds = np.interp(grid, time[has_speed], speed[has_speed])
    if not has_power.any():
        return grid, speeds, road_load_power(speeds, road_load)
    energy = cumulative_trapezoid(power[has_power], time[has_power], initial=0)
    return grid, speeds, np.diff(np.interp(grid, time[has_power], energy))


def widths_of(forecast):
    power = forecast.energy.power_upper[2] - forecast.energy.power_lower[2]
    return forecast.upper[0] - forecast.lower[0], power / 1e3


def seconds_of(drives, preview, road_load):
    """The arguments of `wanted` for each second: its demand, and what was known at its start.

    `preview` is "none", "perfect", or a function that gives the forecaster for the next drive.
    """
    rows = []
    for drive in drives:
        grid, speeds, demand = measured(drive, road_load)
        if len(grid) <= 10:
            continue
        power_ahead, speed_ahead = sliding_window_view(demand, 10), speeds[10:]
        widths = np.zeros((len(speed_ahead), 2))
        if preview == "none":
            power_ahead, speed_ahead = 0 * power_ahead, 0 * speed_ahead
        elif preview != "perfect":
            made = [forecast for _, forecast in preview().run(drive.table)]
            newest = np.searchsorted([forecast.time for forecast in made], grid[:-10] + 1e-6) - 1
            power_ahead = np.array([made[k].energy.power for k in newest.clip(0)])
            speed_ahead = np.array([made[k].speed[-1] for k in newest.clip(0)])
            widths = np.array([widths_of(made[k]) for k in newest.clip(0)])
        rows.append((demand[:-9] / 1e3, speeds[:-10], power_ahead / 1e3, speed_ahead, widths))
    if not rows:
        raise SpeedcastError("no drive is longer than 10 s")
    return [np.concatenate(column) for column in zip(*rows, strict=True)]


def forecasters(model, road_load, carry_over):
    kept = Forecaster(model, road_load=road_load)

    def for_next_drive():
        kept.restart()
        return kept if carry_over else Forecaster(model, road_load=road_load)

    return for_next_drive


def tuned(seconds):
    """The gains with the least rms battery power. A slight penalty keeps unused ones at 0."""

    def residuals(gains):
        return np.r_[battery_power(gains, *seconds), gains]

    return least_squares(residuals, np.ravel(GAINS), x_scale="jac", ftol=1e-5).x


def rms(power):
    return float(np.sqrt(np.mean(power**2)))


def compare(train, test, road_load, carry_over):
    """For each preview: the gains that are best on `train`, and their rms power on `test`."""
    results = {}
    for name in ("none", "decay", "adaptive", "perfect"):
        preview = name if name in ("none", "perfect") else forecasters(name, road_load, carry_over)
        gains = tuned(seconds_of(train, preview, road_load))
        results[name] = gains, rms(battery_power(gains, *seconds_of(test, preview, road_load)))
    return results


@click.command()
@click.argument("drives", nargs=-1, required=True, type=Path)
@click.option("--tune", type=Path, help="Other drives, on which to tune the gains.")
@click.option("--vehicle", help="The profile to read the drives with, which holds the road_load.")
@click.option("--carry-over", is_flag=True, help="Keep the learned roads, from --tune on.")
def main(drives, tune, vehicle, carry_over):
    profile = load_profile(vehicle)
    test = [read_drive(path, profile) for path in find_drives(drives)]
    if not tune:
        preview = forecasters("adaptive", profile.road_load, carry_over)
        seconds = seconds_of(test, preview, profile.road_load)
        alone, helped = rms(seconds[0]), rms(battery_power(GAINS, *seconds))
        print(f"rms battery power: {alone:.2f} kW alone, {helped:.2f} kW with the capacitor")
        return
    train = [read_drive(path, profile) for path in find_drives([tune])]
    results = compare(train, test, profile.road_load, carry_over)
    blind, best = results["none"][1], results["perfect"][1]
    print(f"perfect foresight gains {1 - best / blind:.1%}\npreview   rms kW  share  gains")
    for model, (gains, power) in results.items():
        share = (blind - power) / (blind - best) if best < blind else np.nan
        print(f"{model:8} {power:7.3f} {share:6.0%} ", *(f"{gain:.3g}" for gain in gains))


if __name__ == "__main__":
    try:
        main()
    except SpeedcastError as error:
        raise SystemExit(f"error: {error}") from error
