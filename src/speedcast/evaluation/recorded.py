"""The forecasts that a live node published, read back from a bag."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np

from speedcast.errors import DriveError
from speedcast.evaluation.replay import Forecasts
from speedcast.evaluation.truth import CLOCK_JUMP
from speedcast.prediction.forecast import HORIZONS, State
from speedcast.recordings.bags.reader import read_messages
from speedcast.recordings.drives import drive_kind
from speedcast.samples import Array, Indices
from speedcast.tracking.state import DT, SECONDS

_JOINTS = ("ego", "ego_lower", "ego_upper")


def read_recorded(path: Path, topic: str, replayed: Forecasts) -> Forecasts:
    """A message holds no tracked state, so that is taken from `replayed`, the same drive."""
    if drive_kind(path) != "bag":
        raise DriveError(f"{path}: only a bag can hold recorded forecasts")
    rows = [_unpack(message, path, topic) for _, _, message in read_messages(path, [topic])]
    if not rows:
        raise DriveError(f"{path}: no forecast was recorded on {topic}")
    time, speeds, hits_lead = (np.array(column) for column in zip(*rows, strict=True))
    nearest = _nearest(time, replayed.time)
    usable = (nearest >= 0) & np.isfinite(speeds).all(axis=(1, 2))
    if not usable.any():
        raise DriveError(f"{path}: the stamps on {topic} are never near those of the speed")
    twins = replayed.select(nearest[usable])
    # The node counts slots from its own first sample, so its origins may fall between ours.
    drift = twins.tracked("ego_accel") * (time[usable] - twins.time)
    twins.state[:, State._fields.index("ego_speed")] += drift
    speed, lower, upper = speeds[usable].transpose(2, 0, 1)
    hits_lead = hits_lead[usable] & (twins.tracked("has_lead") > 0)
    return twins._replace(
        time=time[usable], speed=speed, lower=lower, upper=upper, hits_lead=hits_lead
    )


def _unpack(message: Any, path: Path, topic: str) -> tuple[float, list[list[float]], bool]:
    try:
        names, points = list(message.joint_names), message.points
        joints = [names.index(joint) for joint in _JOINTS]
        by_horizon = {round(_seconds(point.time_from_start), 3): point for point in points}
        speeds = [[by_horizon[h].velocities[joint] for joint in joints] for h in HORIZONS.tolist()]
        hits_lead = "lead" in names and any(
            point.positions[names.index("lead")] < point.positions[joints[0]] for point in points
        )
        return _seconds(message.header.stamp), speeds, hits_lead
    except KeyError as error:
        raise DriveError(
            f"{path}: {topic} has no point at {error.args[0]:g} s; scoring needs 1 to {SECONDS} s"
        ) from error
    except (AttributeError, IndexError, ValueError) as error:
        raise DriveError(f"{path}: {topic} does not hold speedcast's forecasts") from error


def _seconds(time: Any) -> float:
    return float(time.sec + time.nanosec * 1e-9)


def _nearest(recorded: Array, replayed: Array) -> Indices:
    """For each recorded origin the replayed one within a slot of it, or -1.

    Where the clock loops, laps are paired in order.
    """
    laps = np.split(np.arange(len(replayed)), np.flatnonzero(np.diff(replayed) < 0) + 1)
    nearest = np.full(len(recorded), -1)
    jumps = np.flatnonzero(np.diff(recorded) < -CLOCK_JUMP) + 1
    for run in np.split(np.arange(len(recorded)), jumps):
        for number, lap in enumerate(laps):
            index = lap[
                np.interp(recorded[run], replayed[lap], range(len(lap))).round().astype(int)
            ]
            near = np.abs(replayed[index] - recorded[run]) <= DT
            if near.any():
                nearest[run[near]] = np.maximum.accumulate(index[near])
                laps = laps[number + 1 :]
                break
    return nearest
