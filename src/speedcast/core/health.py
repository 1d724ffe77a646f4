"""What became of the samples so far."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, field

from speedcast.core.samples import SIGNALS


@dataclass
class InputHealth:
    accepted: int = 0
    rejected: Counter[str] = field(default_factory=Counter)
    """Counts by reason."""
    last_time: float | None = None
    """Of the last accepted sample, on the speed's clock."""


@dataclass
class Health:
    inputs: dict[str, InputHealth] = field(
        default_factory=lambda: {signal: InputHealth() for signal in SIGNALS}
    )
    clock_jumps: int = 0
    reversing: bool = False
    other_clock: dict[str, float] = field(default_factory=dict)
    """For signals stamped by another clock than the speed's, how many seconds it is ahead."""
