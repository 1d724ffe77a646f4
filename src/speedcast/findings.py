"""What is wrong or suspect about an input, in a form that a program can route."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from types import MappingProxyType
from typing import Any, NamedTuple


class Finding(NamedTuple):
    signal: str
    """The signal, or other key of a profile, that it is about."""
    kind: str
    """A word or two, such as "sign". A newer finding of the same signal and kind replaces it."""
    text: str
    remedy: Mapping[str, Any] = MappingProxyType({})
    """Profile keys that would cure it, in SI; empty if none would."""

    @property
    def symptom(self) -> str:
        """The text without the advice that ends it."""
        return self.text.partition(": ")[0] if self.remedy else self.text


class Findings:
    """The findings that hold now."""

    def __init__(self) -> None:
        self._current: dict[tuple[str, str], Finding] = {}

    def report(self, finding: Finding, holds: bool = True) -> None:
        if holds:
            self._current[finding.signal, finding.kind] = finding
        elif self._current:
            self.clear(finding.signal, finding.kind)

    def clear(self, signal: str, kind: str) -> None:
        self._current.pop((signal, kind), None)

    def __iter__(self) -> Iterator[Finding]:
        return iter(list(self._current.values()))

    def __len__(self) -> int:
        return len(self._current)
