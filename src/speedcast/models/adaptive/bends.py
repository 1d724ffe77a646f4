"""A second network, which amends the plan and its band for the bends and turns of a route.

It is plain NumPy, so a route can be set while driving with nothing to compile. The same lines
make the inputs for one forecast and for a whole training set.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from speedcast.models.features import FEATURES
from speedcast.models.spec import ModelFile
from speedcast.samples import Array
from speedcast.tracking import state as s
from speedcast.tracking.route.stretch import AHEAD, BEHIND, CURVATURE, KNOWN, STEP, TURNING

# Model files store a weight for each input, so the tables from here to `describe` are fixed.
SLOW_FEATURES = ("ego_speed", "speed_vs_cruise", "speed_vs_recent", "speed_vs_usual")
_FEATURES = np.array(
    [
        FEATURES.index(name)
        for name in (
            *SLOW_FEATURES,
            *("ego_accel", "accel_vs_recent", "slowness", "standing", "usual_activity"),
            *("nearness", "closing"),
        )
    ]
)
PAST = np.array([-5, -10, -20, -40])
"""Steps from the origin to the earlier speeds that are read."""
_PLANNED = np.array([0, 1, 3, 6, 9])  # Of the horizons: a plan is smooth.
# Where each bin of the road begins, in metres from the car.
_STARTS = (-80, -44, -20, -8, 0, 8, 16, 26, 38, 52, 68, 88, 112, 140, 175, 220, 270, 330)
_BINS = (np.array(_STARTS) / STEP + BEHIND).astype(int)
# The road is also read where the car would be after these seconds, at no less than a crawl in m/s.
_TIMES, _CRAWL = np.array([*range(11), 12, 15]), 4.0
_SIDEWAYS, _BRAKING = 2.3, 1.0  # m/s², both comfortable.
_BRAKED = 2 * _BRAKING * STEP * np.arange(AHEAD + 1)
_SPEED_SPREAD = 8.0  # m/s: a surplus or a margin beyond this says little more.
INPUTS = len(_FEATURES) + len(PAST) + len(_PLANNED) + 2 * len(_BINS) + 2 + 2 * len(_TIMES)


def describe(views: Array, features: Array, pasts: Array, plans: Array) -> Array:
    """A row of inputs for each view of the road, with the car's `FEATURES`, `PAST` and plan."""
    ahead, ego = views[:, :, BEHIND:], features[:, _FEATURES]
    speed, rows = ego[:, :1], np.arange(len(views))[:, None]
    bins = np.maximum.reduceat(views, _BINS, axis=2)
    steps = np.minimum(np.maximum(speed, _CRAWL) * (_TIMES / STEP), AHEAD).astype(np.intp)
    # The speed at each place from which every later bend can be taken after gentle braking.
    squares = _SIDEWAYS / (ahead[:, CURVATURE] + 1e-5) + _BRAKED
    squares = np.minimum.accumulate(squares[:, ::-1], axis=1)[rows, AHEAD - steps]
    surplus = speed - np.sqrt(squares - _BRAKED[steps])
    parts = (
        ego,
        pasts - speed,
        plans[:, _PLANNED],
        np.sqrt(bins[:, CURVATURE]),
        bins[:, TURNING],
        np.add.reduceat(views[:, KNOWN], (0, BEHIND), axis=1),
        np.tanh(surplus / _SPEED_SPREAD),
        ahead[rows, TURNING, steps],
    )
    return np.concatenate(parts, axis=1)


class Bends(NamedTuple):
    """A model's arrays `bends_limits` and so on. The last row of each layer is its bias."""

    limits: Array
    first: Array
    second: Array
    last: Array
    """To what is added to the plan."""
    band: Array
    """To the log of the factor on the band's lower and then upper widths."""

    def hidden(self, inputs: Array) -> Array:
        values = np.minimum(np.maximum(inputs, self.limits[0]), self.limits[1])
        for weights in (self.first, self.second):
            half = 0.5 * through(weights, values)
            values = half + half * np.tanh(half)  # SiLU, in a form that cannot overflow.
        return values


def through(layer: Array, values: Array) -> Array:
    return np.asarray(values.dot(layer[:-1]) + layer[-1])


def read_bends(file: ModelFile) -> Bends | None:
    """None for a model from before routes, which then forecasts as if there were none."""
    if "bends_first" not in file.arrays:
        return None
    first = file.array("bends_first", INPUTS + 1, None)
    second = file.array("bends_second", first.shape[1] + 1, None)
    last, band = (
        file.array(name, second.shape[1] + 1, 2 * s.SECONDS)
        for name in ("bends_last", "bends_band")
    )
    return Bends(file.array("bends_limits", 2, INPUTS), first, second, last, band)
