"""Chooses a latitude and a longitude. They must move as the speed says, and so tell its unit."""

from __future__ import annotations

import re
from collections.abc import Iterator
from itertools import pairwise
from math import log

import numpy as np

from speedcast.inputs.checks.position import speed_unit
from speedcast.inputs.profile.units import unit_factor, unpacker
from speedcast.inspection.candidates import Candidates, factor_of, keys_of
from speedcast.inspection.evidence import Motion, position_ratio
from speedcast.inspection.names import Hint
from speedcast.inspection.survey import Candidate, Keys, Series
from speedcast.samples import Array
from speedcast.signals import SPEED

_FORMS: tuple[Keys, ...] = (
    {},
    {"unit": "rad"},
    {"unit": "ddmm"},
    *({"scale": scale} for scale in (1e-7, 1e-6, 1e-5, 180 / 2**31)),
)
"""How receivers count degrees. The last is Garmin's semicircles."""
_REACH = 10.0
"""s. Longer than any receiver's period."""
_STEADY = 0.1
"""The share by which the distances may vary, if they are to prove a unit or a column's meaning."""


def choose_position(
    candidates: Candidates, motion: Motion, stated: float | None
) -> tuple[dict[str, Keys], str | None]:
    """The keys that read the position, and the speed's unit if the position proves one.

    `motion` is in the speed's own unit, and `stated` is the factor to m/s that it claims.
    """
    options: list[tuple[tuple[float, ...], dict[str, Keys], str | None]] = []
    for rank, (north, east, found) in enumerate(_pairs(candidates)):
        keys = {"latitude": keys_of(north), "longitude": keys_of(east)}
        known = len(options)
        for form in _FORMS[: 1 if factor_of("latitude", north) or not found else None]:
            degrees = [_degrees(candidate, form, motion) for candidate in (north, east)]
            beyond = (np.abs(degrees[0]) > 90) | (np.abs(degrees[1]) > 360)
            if beyond.sum() > 0.1 * len(beyond):
                continue
            ratio, spread = position_ratio(degrees[0], degrees[1], motion)
            error = abs(log(ratio / (stated or 1.0)))
            # A speedometer, or a tyre's wear, may be a tenth off a unit that is true.
            unit = speed_unit(ratio) if spread < _STEADY and (error > 0.12 or not stated) else None
            if (unit or error < 0.3) and (found or spread < _STEADY):
                misfit = spread + (abs(log(ratio / SPEED[unit])) if unit else error)
                formed = {signal: source | form for signal, source in keys.items()}
                merit = not found, rank if found else 0, bool(form), bool(stated and unit), misfit
                options.append((merit, formed, unit))
        if len(options) == known and found is Hint.EXACT:
            options.append(((True, 1, True, True, 0.0), _unproved(keys, north), None))
        elif len(options) == known and found:
            candidates.doubt("latitude", north, "does not move as far as the car drives")
    return min(options, key=lambda option: option[0])[1:] if options else ({}, None)


def _unproved(keys: dict[str, Keys], north: Candidate) -> dict[str, Keys]:
    """A column that is called latitude is one, even if the car hardly moves."""
    values = np.abs(north.series.values)
    packed = len(values) and 90 < np.median(values) < 9000 and (values % 100 < 60).all()
    return {
        signal: source | ({"unit": "ddmm"} if packed else {}) for signal, source in keys.items()
    }


def _pairs(candidates: Candidates) -> Iterator[tuple[Candidate, Candidate, Hint]]:
    """Those that are named alike, and then those that look like degrees, whatever their names."""
    norths, easts = (list(candidates.of(signal)) for signal in ("latitude", "longitude"))
    unnamed = [candidate for candidate in candidates.all if candidate.maybe == "latitude"]
    for north, found in norths:
        if found and (east := next((e for e, _ in easts if _beside(e) == _beside(north)), None)):
            yield north, east, found
        elif found:
            yield from ((north, east, Hint.NONE) for east in [*(e for e, _ in easts), *unnamed])
    for east, _ in easts:
        yield from ((north, east, Hint.NONE) for north in unnamed)
    for first, second in pairwise(unnamed):
        yield from ((first, second, Hint.NONE), (second, first, Hint.NONE))


def _beside(candidate: Candidate) -> tuple[object, ...]:
    """What a latitude has in common with its longitude."""
    name = candidate.name or candidate.label
    rest = re.sub(r"(?i)(lat|lon)[a-z]{1,4}tud(e|ine)?|lat|long?|lng", "", name)
    return rest.casefold(), candidate.keys.get("topic"), candidate.keys.get("bus")


def _degrees(candidate: Candidate, form: Keys, motion: Motion) -> Array:
    (times, raw), unit = candidate.series.points, form.get("unit", candidate.unit or "")
    values = raw * form.get("scale", unit_factor("latitude", unit) or 1.0)
    if unpack := unpacker(unit):
        values = np.array([unpack(value) for value in values.tolist()])
    # A repeat of a slow receiver's fix says nothing, and 0 is no fix.
    new, series = (np.diff(raw, prepend=np.inf) != 0) & (raw != 0), Series()
    series.extend(times[new], values[new])
    moving = series.at(motion.times, _REACH)
    return (
        np.where(np.isnan(moving), np.interp(motion.times, times, values), moving)
        if len(raw)
        else moving
    )
