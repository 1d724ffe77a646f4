"""How figures read, in the terminal, on the page and in JSON."""

from __future__ import annotations

import json
import re
from collections.abc import Sequence
from math import isfinite
from pathlib import Path
from typing import Any

import numpy as np

from speedcast.evaluation.ablation import EXTRA_SIGNALS
from speedcast.storage.atomic import atomic_path

UNKNOWN = "-"
POSITION_HINT = (
    "The position pays only on roads driven before, and each drive started fresh. "
    "Add --carry-over or --adaptation to see its gain."
)
DRIVEN_HINT = (
    "With --route driven, each route is the path that was then driven, as a map would give it.\n"
    "This shows what a route is worth if the driver follows it."
)

_LABELS = {"stop_and_go": "stop-and-go", "after_cut_in": "after a cut-in", **EXTRA_SIGNALS}
_POSITION = re.compile(r"(?<![a-z])(lat|lon|lng)(itude|gitude|g)?(?![a-z])|position", re.IGNORECASE)
_ANY_VALUE = re.compile(r"-?\d+[.,]\d{2,}|\d+°\S*")
_FINE_VALUE = re.compile(r"-?\b[NSEW]?\d{1,5}[.,]\d{4,}")  # A column may have any name.


def number(value: float | None, digits: int = 3) -> str:
    return UNKNOWN if value is None or not isfinite(value) else f"{value:.{digits}f}"


def percent(share: float | None, digits: int = 1) -> str:
    return UNKNOWN if share is None or not isfinite(share) else f"{100 * share:.{digits}f} %"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(words: Sequence[str]) -> str:
    """As in "a, b and c"."""
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def duration(hours: float) -> str:
    if hours < 1 / 60:
        return f"{3600 * hours:.0f} s"
    return f"{hours:.1f} h" if hours >= 1 else f"{60 * hours:.1f} min"


def kilo(value: float) -> str:
    return number(round(value / 1000, 1) + 0.0, 1)  # The sum drops the sign of -0.0.


def energy_truth(energy: dict[str, Any], drives: int) -> str:
    """What the energy was scored against."""
    if energy["truth"] == "road_load":
        return "the road-load model on the measured speed, as no power was usable"
    some = f", on {energy['drives']} of the {drives} drives" if energy["drives"] < drives else ""
    return f"the measured power{some}"


def label(key: str) -> str:
    """The JSON key of a situation, an extra signal or a lead status, as words."""
    return _LABELS.get(key, key.replace("_", " "))


def without_coordinates(note: str) -> str:
    """A reader's note or error may quote a value; any that could be a position is blanked."""
    return (_ANY_VALUE if _POSITION.search(note) else _FINE_VALUE).sub("…", note)


def plain(value: Any) -> Any:
    """`value` in JSON's own types, with null for what is not finite."""
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist())
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return None if isinstance(value, float) and not isfinite(value) else value


def write_json(path: Path, document: dict[str, Any]) -> None:
    with atomic_path(path) as scratch:
        scratch.write_text(json.dumps(plain(document), indent=2) + "\n", encoding="utf-8")
