"""Takes out of a route the kinks that come from how it is drawn, and leaves those of the road.

Rounded coordinates and a receiver's noise make a straight road zigzag, and a router's overview cuts
a long bend into chords. The line is smoothed as widely as it can be without moving further than
such errors reach. A junction would move further, and so stays sharp.
The settings were tuned on `town/commute/train` and on simulated roads, drawn in each of these ways.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from speedcast.samples import Array
from speedcast.tracking.position import EARTH_RADIUS
from speedcast.tracking.route.polyline import nearest_on, on_earth

_WIDTHS = (20.0, 50.0)  # m: standard deviations of the Gaussian kernels, for town and open road.
_GRIDS = (1e-3, 1e-4, 1e-5)  # Degrees. Finer rounding moves a point by centimetres.
_SHORT_LEG = 10.0  # Steps of the grid. Rounding turns a longer leg by under 6 degrees.
_ZIGZAG_LEGS = 8  # Short ones, from which on a route is taken to be rounded.
_SAMPLED = 2000  # Points from which a long route's scatter is taken.
_SCATTER_REACH = 2.0  # How far errors reach, in medians of the scatter.
_GENTLE = 0.15  # Of a kernel's width: how far it moves a kink of 22 degrees. A sharper one is real.
_FADE = 0.5  # Of the allowed move. Smoothing fades out over this much beyond it.
_MARGIN = 1.5  # Widths to either side of a real corner, within which smoothing would bend the line.


class Exactness(NamedTuple):
    """How far a route's points may lie from the road, in metres."""

    rounding: float
    """Half the step of its last decimal."""
    scatter: float
    """How far a point usually lies from the chord of its neighbours."""

    @classmethod
    def of(cls, parts: list[Array]) -> Exactness:
        """From rows of latitude and longitude."""
        degrees = max(parts, key=len)
        middles = np.arange(1, len(degrees) - 1, 1 + len(degrees) // _SAMPLED)
        before, middle, after = (on_earth(degrees[middles + k]) for k in (-1, 0, 1))
        scatter = np.median(nearest_on(before, after, middle)[1]) if len(middles) else 0.0
        grid = next((grid for grid in _GRIDS if _is_rounded(degrees, grid)), 0.0)
        return cls(float(np.radians(grid)) * EARTH_RADIUS / 2, float(scatter))


def _is_rounded(degrees: Array, grid: float) -> bool:
    """A few corners that were typed in as round numbers lie on a grid too, but make no zigzag."""
    steps = degrees / grid
    short_legs = (np.abs(np.diff(steps, axis=0)).max(axis=1) < _SHORT_LEG).sum()
    return bool(short_legs >= _ZIGZAG_LEGS and np.abs(steps - steps.round()).max() < 1e-3)


def smoothed(points: Array, spacing: float, exactness: Exactness) -> Array:
    """`points` are complex, and `spacing` metres apart."""
    line = points
    for width in _WIDTHS:
        allowed = exactness.rounding + min(_SCATTER_REACH * exactness.scatter, _GENTLE * width)
        steps = width / spacing
        smooth = _blurred(points, steps)
        real = ((np.abs(smooth - points) - allowed) / (_FADE * allowed + 1e-9)).clip(0.0, 1.0)
        margin = round(_MARGIN * steps)
        near_real = sliding_window_view(np.pad(real, margin), 2 * margin + 1).max(axis=1)
        line = line + (1.0 - _blurred(near_real, steps / 2).clip(0.0, 1.0)) * (smooth - line)
    return line


def _blurred(values: Array, width: float) -> Array:
    """By a Gaussian of `width` steps. The ends go on straight, so that they stay where they are."""
    reach = int(3 * width)
    kernel = np.exp(-0.5 * (np.arange(-reach, reach + 1) / width) ** 2)
    padded = np.pad(values, reach, "reflect", reflect_type="odd")
    return np.convolve(padded, kernel / kernel.sum(), "valid")
