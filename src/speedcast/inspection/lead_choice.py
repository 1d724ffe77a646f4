"""Chooses a gap, and the relative or lead speed that goes with it, among a survey's candidates."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from speedcast.inspection.candidates import Candidates, factor_of, keys_of
from speedcast.inspection.evidence import Motion, gap_doubt, gap_fault, gaps_at, rate_error
from speedcast.inspection.names import Hint
from speedcast.inspection.survey import Candidate, Keys
from speedcast.samples import Array
from speedcast.signals import LENGTH, SIGNALS, SPEED

_AGREES = 0.6  # The `rate_error` up to which a speed may go with a gap.
_PROVES = 0.35  # The same, up to which it proves the gap.
_CLEARLY_BETTER = 0.7  # Another unit or sign must shrink the error by this factor.


class _Rate(NamedTuple):
    error: float | None
    """None if the gap hardly changes."""
    signal: str
    keys: Keys
    changes: Keys
    """The unit or sign that the data called for."""


def choose_lead(
    gap: str, candidates: Candidates, motion: Motion, notes: list[str]
) -> dict[str, Keys]:
    """The keys for `gap`, which is the lead's or the second lead's, and for its speed."""
    options = []
    named = list(candidates.of(gap))
    kinds = Counter(_unnumbered(candidate) for candidate, _ in named)
    for candidate, found in named:
        if kinds[_unnumbered(candidate)] > 1 and found is not Hint.EXACT:
            candidates.doubt(gap, candidate, "is one of several numbered objects, and any may lead")
            continue
        known = factor_of(gap, candidate)
        for unit in (None,) if known else (None, "cm", "mm"):
            factor = known or LENGTH[unit or "m"]
            if candidates.doubt(gap, candidate, gap_fault(candidate.series, motion, factor)):
                continue
            rate = _best_rate(gap, gaps_at(candidate.series, motion, factor), candidates, motion)
            is_proved = bool(rate and rate.error is not None and rate.error < _PROVES)
            if is_proved or not (unit or _is_doubted(gap, candidate, found, candidates, motion)):
                keys = keys_of(candidate) | ({"unit": unit} if unit else {})
                options.append((found is Hint.EXACT, is_proved, keys, rate))
                break
    if not options:
        return {}
    _, _, keys, rate = max(options, key=lambda option: option[:2])
    if rate and rate.changes:
        changes = " and ".join(f"'{key}: {value}'" for key, value in rate.changes.items())
        notes.append(f"{rate.signal} has {changes}, so that it agrees with the gap's change.")
    return {gap: keys} | ({rate.signal: rate.keys | rate.changes} if rate else {})


def _unnumbered(candidate: Candidate) -> str:
    return re.sub(r"\d+", "0", candidate.label)


def _is_doubted(
    gap: str, candidate: Candidate, found: Hint, candidates: Candidates, motion: Motion
) -> bool:
    if found is Hint.EXACT:
        return False
    factor = factor_of(gap, candidate) or 1.0
    doubt = gap_doubt(candidate.series, motion, factor, is_named=found is Hint.STRONG)
    if found is Hint.AGAINST:
        doubt = doubt or "is named as another distance, and no relative speed confirms it"
    return candidates.doubt(gap, candidate, doubt)


def _best_rate(gap: str, gaps: Array, candidates: Candidates, motion: Motion) -> _Rate | None:
    """A speed that agrees with the gaps; or else one that they say nothing against."""
    rates = [
        rate for signal in SIGNALS[gap].speeds for rate in _rates(signal, gaps, candidates, motion)
    ]
    return min(rates, key=lambda rate: rate.error is None or rate.error >= _PROVES, default=None)


def _rates(signal: str, gaps: Array, candidates: Candidates, motion: Motion) -> Iterator[_Rate]:
    over_ground = signal == "lead_speed"
    for candidate, found in candidates.of(signal):
        values, known = candidate.series.at(motion.times, 1.5), factor_of(signal, candidate)
        if candidates.doubt(
            signal, candidate, None if len(candidate.series.values) else "is empty"
        ):
            continue
        best: _Rate | None = None
        for unit in (None,) if known else (None, "km/h", "mph"):
            for sign in (1,) if over_ground else (1, -1):
                rates = sign * (known or SPEED[unit or "m/s"]) * values
                error = rate_error(gaps, rates - motion.speeds if over_ground else rates)
                changes = ({"unit": unit} if unit else {}) | ({"scale": -1} if sign < 0 else {})
                if best is None or _is_better(error, best.error, _PROVES if unit else _AGREES):
                    best = _Rate(error, signal, keys_of(candidate), changes)
        assert best
        named = found is Hint.STRONG
        fits = named if best.error is None else best.error < (_AGREES if named else _PROVES)
        if fits or found is Hint.EXACT:
            yield best
        else:
            candidates.doubt(signal, candidate, "does not agree with a gap's change")


def _is_better(error: float | None, than: float | None, limit: float) -> bool:
    return error is not None and than is not None and error < min(limit, _CLEARLY_BETTER * than)
