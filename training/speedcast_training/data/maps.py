"""Routes as other sources would have drawn them, so that no model relies on one way of drawing."""

from __future__ import annotations

import numpy as np

from speedcast.inputs.routes import simplified
from speedcast.samples import Array
from speedcast.tracking.position import EARTH_RADIUS

_JUNCTION = 45.0  # m: the longest arc that a map draws as one corner.
_CARRIAGEWAY = 600.0  # m: the mean distance between places where a road divides or joins again.


def redrawn(
    route: Array,
    tolerance: float = 0.0,
    sharp: bool = False,
    smooth: bool = False,
    left: float = 0.0,
    jogs: np.random.Generator | None = None,
) -> Array:
    """Simplified to `tolerance`, with junctions `sharp` and bends `smooth`, and moved `left`.

    With `jogs` the line also steps aside at times, as a map's does where a road divides.
    """
    scale = np.radians(EARTH_RADIUS) * np.array([1.0, np.cos(np.radians(route[0, 0]))])
    metres = ((route - route[0] + 180) % 360 - 180) * scale
    line = metres[simplified(metres, tolerance) if tolerance else slice(None)] @ np.array([1j, 1])
    line = line[np.diff(line, prepend=np.nan) != 0]
    if sharp:
        line = _sharpened(line)
    for _ in range(3 * smooth):
        line = _smoothed(line, corner=0.8 if sharp else np.pi)
    along, aside = np.r_[0.0, np.abs(np.diff(line)).cumsum()], np.zeros(len(line))
    if jogs:
        count = 1 + int(along[-1] / _CARRIAGEWAY)
        starts = np.sort(jogs.uniform(0.0, along[-1], count))
        knots = np.sort(np.r_[starts, starts + jogs.uniform(12.0, 60.0, count)]).clip(max=along[-1])
        levels = np.repeat(jogs.uniform(2.0, 7.0, count + 1) * (np.arange(count + 1) % 2), 2)[1:-1]
        finer = np.union1d(along, knots)
        line, aside = np.interp(finer, along, line), np.interp(finer, knots, levels - levels.mean())
    legs = np.exp(1j * np.angle(np.diff(line)))
    line = line + 1j * (left + aside) * (np.r_[legs[0], legs] + np.r_[legs, legs[-1]]) / 2
    return np.asarray(route[0] + np.c_[line.imag, line.real] / scale)


def drawn_at_random(route: Array, rng: np.random.Generator) -> Array:
    coarse, sharp, smooth, jogs = rng.random(4) < (0.15, 0.65, 0.5, 0.5)
    tolerance, left = coarse * rng.uniform(5.0, 12.0), rng.normal(0.0, 3.0)
    return redrawn(route, tolerance, sharp, smooth and not coarse, left, rng if jogs else None)


def _sharpened(line: Array) -> Array:
    """Each short run of points that turns by 45 to 135 degrees becomes the crossing of its legs."""
    legs, points, first = np.diff(line), [line[0]], 1
    along = np.r_[0.0, np.abs(legs).cumsum()]
    while first < len(legs):
        last = min(int(along.searchsorted(along[first] + _JUNCTION)), len(legs)) - 1
        come, go, across = legs[first - 1], legs[last], line[last] - line[first]
        turning = abs(np.angle(go / come))
        reach = (across / go).imag / (come / go).imag if 0.8 < turning < 2.35 else -1.0
        if 0 <= reach * abs(come) < abs(across):
            points.append(line[first] + reach * come)
            first = last + 1
        else:
            points.append(line[first])
            first += 1
    return np.array([*points, line[-1]])


def _smoothed(line: Array, corner: float) -> Array:
    """Cut each bend of less than `corner` radians, by about a metre at most."""
    come, go = np.diff(line)[:-1], np.diff(line)[1:]
    turning = np.abs(np.angle(go / come))
    cut = np.where(turning < corner, 2.0 / (turning + 1e-3), 0.01)
    before, after = (leg * np.minimum(cut / np.abs(leg), 0.3) for leg in (come, go))
    corners = np.c_[line[1:-1] - before, line[1:-1] + after].ravel()
    return np.concatenate([line[:1], corners, line[-1:]])
