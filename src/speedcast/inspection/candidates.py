"""Lines up the candidates for a signal, and keeps the reasons why some were passed over."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from speedcast.inputs.profile.sources import as_list
from speedcast.inputs.profile.units import standard_unit, unit_factor, unit_in_name
from speedcast.inspection.names import Hint, hint, may_be_speed, plainness
from speedcast.inspection.survey import Candidate, Keys
from speedcast.signals import CONTROLS

_MOST_STATES = 4
"""A CAN signal with no unit and no more values than this is a flag or a mode."""


class Candidates:
    def __init__(self, candidates: list[Candidate]) -> None:
        self.all = candidates
        for candidate in candidates:
            if not candidate.unit and (named := unit_in_name(candidate.name or candidate.label)):
                candidate.unit = candidate.keys["unit"] = named.unit
            if may_be_speed(candidate.name or candidate.label, candidate.unit):
                candidate.maybe = "ego_speed"
        self.doubts: dict[str, dict[str, str]] = defaultdict(dict)
        """By signal, then by the candidate's label."""

    def of(self, signal: str) -> Iterator[tuple[Candidate, Hint]]:
        """The candidates whose name and unit suit a signal, the likeliest first."""
        hints = ((c, hint(signal, c.name or c.label)) for c in self.all)
        named = [(c, found) for c, found in hints if found or c.maybe == signal]
        for candidate, found in sorted(named, key=_merit, reverse=True):
            unit = candidate.unit
            if unit and unit_factor(signal, unit):
                yield candidate, found
            elif unit and not standard_unit(unit):
                if signal in CONTROLS and signal != "accel_pedal":  # A pressure, or a switch.
                    yield candidate, found
                else:
                    self.doubt(signal, candidate, f"is in '{unit}', which is no known unit")
            elif unit and signal == "ego_speed":
                self.doubt(signal, candidate, f"is in '{unit}', which is no unit of a speed")
            elif not unit and "dbc" in candidate.keys and signal not in CONTROLS:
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


def combined_keys(how: str, parts: list[Candidate]) -> Keys:
    """The keys that read several numbers as one, by `length_of` or `product_of`."""
    key = next(key for key in ("field", "signal", "column") if key in parts[0].keys)
    keys = {name: value for name, value in parts[0].keys.items() if name != key}
    if len(messages := list(dict.fromkeys(part.keys.get("message") for part in parts))) > 1:
        keys["message"] = messages
    return keys | {how: [part.keys[key] for part in parts]}


def is_read_by(candidate: Candidate, keys: Keys) -> bool:
    """Whether a draft's entry reads this number, by itself or as one of several."""
    own = next((key for key in ("field", "signal", "column") if key in candidate.keys), "")
    read = [keys.get(own), *keys.get("length_of", ()), *keys.get("product_of", ())]
    in_message = candidate.keys.get("message") in as_list(keys.get("message"))
    in_topic = candidate.keys.get("topic") == keys.get("topic")
    return bool(own) and candidate.keys[own] in read and in_message and in_topic


def _merit(entry: tuple[Candidate, Hint]) -> tuple[bool, Hint, int, float]:
    """A number that moves beats one that does not.

    Of equal names, the one that is updated most often is best. Of names that say nothing, it is
    the one that moves furthest, which an average or a maximum does not.
    """
    candidate, found = entry
    changes = np.abs(np.diff(candidate.series.values))
    moves = bool(changes.any()) or found is Hint.EXACT
    if not found:
        travel = float(changes.sum()) * (factor_of(candidate.maybe, candidate) or 1.0)
        return moves, found, 0, travel
    clarity = plainness(candidate.words) + (1 if candidate.unit else 0)
    return moves, found, clarity, float(np.count_nonzero(changes))
