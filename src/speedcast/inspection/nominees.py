"""Lines up the candidates for a signal, and keeps the reasons why some were passed over."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from speedcast.inputs.profile.units import standard_unit, unit_factor
from speedcast.inspection.names import Hint, hint, plainness
from speedcast.inspection.survey import Candidate, Keys

_UNIT_WORDS = frozenset(("kmh", "kph", "kmph", "mph", "knots", "cm", "mm"))
"""Units that names carry, as /vehicle/speed_mph does."""
_MOST_STATES = 4
"""A CAN signal with no unit and no more values than this is a flag or a mode."""


class Nominees:
    def __init__(self, candidates: list[Candidate]) -> None:
        self.candidates = candidates
        for candidate in candidates:
            if not candidate.unit and (named := candidate.words & _UNIT_WORDS):
                candidate.unit = candidate.keys["unit"] = standard_unit(min(named))
        self.doubts: dict[str, dict[str, str]] = defaultdict(dict)
        """By signal, then by the candidate's label."""

    def of(self, signal: str) -> Iterator[tuple[Candidate, Hint]]:
        """The candidates whose name and unit suit a signal, the likeliest first."""
        named = [(c, found) for c in self.candidates if (found := hint(signal, c.name or c.label))]
        for candidate, found in sorted(named, key=_merit, reverse=True):
            unit = candidate.unit
            if unit and unit_factor(signal, unit):
                yield candidate, found
            elif unit and not standard_unit(unit):
                self.doubt(signal, candidate, f"is in '{unit}', which is no known unit")
            elif not unit and "dbc" in candidate.keys and signal != "accel_pedal":
                # On CAN a number is seldom in SI, so the unit cannot be assumed.
                if len(np.unique(candidate.series.values)) > _MOST_STATES:
                    self.doubt(signal, candidate, "has no unit in the DBC file")
            elif not unit:
                yield candidate, found

    def doubt(self, signal: str, candidate: Candidate, reason: str | None) -> bool:
        """Note the reason, if there is one, and say whether there is."""
        if reason:
            self.doubts[signal].setdefault(candidate.label, reason)
        return bool(reason)


def factor_of(signal: str, candidate: Candidate) -> float | None:
    """To SI; None if the recording gives no unit."""
    return unit_factor(signal, candidate.unit or "")


def keys_of(candidate: Candidate) -> Keys:
    """The keys that read it. A table's reader takes the unit from the heading by itself."""
    unit = "column" not in candidate.keys and standard_unit(candidate.unit or "")
    return candidate.keys | ({"unit": unit} if unit else {})


def _merit(nominee: tuple[Candidate, Hint]) -> tuple[bool, Hint, int]:
    """A number that moves beats one that does not."""
    candidate, found = nominee
    moves = len(candidate.series.values) > 0 and bool(np.ptp(candidate.series.values))
    return moves or found is Hint.EXACT, found, plainness(candidate.words) + bool(candidate.unit)
