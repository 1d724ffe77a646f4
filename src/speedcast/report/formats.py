"""How figures read, the same in the terminal and on the page."""

from __future__ import annotations

from math import isfinite

UNKNOWN = "-"


def number(value: float | None, digits: int = 3) -> str:
    return UNKNOWN if value is None or not isfinite(value) else f"{value:.{digits}f}"


def percent(share: float | None, digits: int = 1) -> str:
    return UNKNOWN if share is None or not isfinite(share) else f"{100 * share:.{digits}f} %"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def duration(hours: float) -> str:
    return f"{hours:.1f} h" if hours >= 1 else f"{60 * hours:.1f} min"


def label(key: str) -> str:
    """A situation's JSON key as words."""
    return {"stop_and_go": "stop-and-go", "after_cut_in": "after a cut-in"}.get(
        key, key.replace("_", " ")
    )
