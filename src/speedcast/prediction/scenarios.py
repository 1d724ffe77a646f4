"""Equally likely speed paths: fixed shapes of error, stretched to fit each forecast's band."""

from __future__ import annotations

from math import inf

import numpy as np

from speedcast.compiled import Number, blend, clip, formula, jit
from speedcast.prediction import scenario_shapes
from speedcast.samples import Array
from speedcast.tracking.state import SECONDS

SHAPES = np.array([scenario_shapes.SLOW, scenario_shapes.FAST])
"""Errors at 1 to 10 s, in widths of the band: for a standing car, and for one at `_FAST_SPEED`."""
COUNT = SHAPES.shape[1]
SPEED, LOWER, UPPER = range(3)
"""The rows of an outline, which is a forecast at 0 to 10 s."""

_FAST_SPEED = 10.0  # m/s. A slower car mostly waits or pulls away, so its errors have other shapes.
# A band that is cut off at 0 no longer shows how far the errors reach below the forecast. They are
# then given this share of its upper width, without which too few paths stand still.
_CUT_OFF_WIDTH = 0.7
_HARDEST_ACCEL = 4.0  # m/s² for a whole second, which takes a quick car.
_HARDEST_DECEL = 8.0  # m/s² for a whole second, which takes a dry road.


@formula
def strayed(
    slow: Number, fast: Number, now: Number, speed: Number, lower: Number, upper: Number
) -> Number:
    """The speed that one value of each of the two shapes stands for. Training runs this too."""
    error = blend(slow, fast, clip(now / _FAST_SPEED, 0.0, 1.0))
    above = upper - speed
    is_cut_off = lower <= 0  # A mask, since a batch cannot branch.
    below = speed - lower + is_cut_off * clip(_CUT_OFF_WIDTH * above - speed, 0.0, inf)
    return clip(speed + clip(error, -inf, 0.0) * below + clip(error, 0.0, inf) * above, 0.0, inf)


@jit
def _draw(outlines: Array, shapes: Array, paths: Array) -> None:
    for i in range(len(outlines)):
        now = outlines[i, SPEED, 0]
        for k in range(shapes.shape[1]):
            before = now
            for h in range(SECONDS):
                speed = strayed(
                    shapes[0, k, h],
                    shapes[1, k, h],
                    now,
                    outlines[i, SPEED, h + 1],
                    outlines[i, LOWER, h + 1],
                    outlines[i, UPPER, h + 1],
                )
                before = clip(speed, before - _HARDEST_DECEL, before + _HARDEST_ACCEL)
                paths[i, k, h] = before


def draw(outlines: Array) -> Array:
    """The paths at 1 to 10 s for each of these outlines."""
    paths = np.empty((len(outlines), COUNT, SECONDS))
    _draw(np.ascontiguousarray(outlines), SHAPES, paths)
    return paths


def scenarios_of(now: Array, speed: Array, lower: Array, upper: Array) -> Array:
    """`Forecast.scenarios` for many origins, from the present speeds and rows for 1 to 10 s."""
    outlines = np.empty((len(now), 3, SECONDS + 1))
    outlines[:, :, 0] = now[:, None]
    outlines[:, SPEED, 1:], outlines[:, LOWER, 1:], outlines[:, UPPER, 1:] = speed, lower, upper
    return draw(outlines)
