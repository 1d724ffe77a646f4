"""Keeps count of the messages that could not be used. Each costs only itself."""

from __future__ import annotations

import logging
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

from speedcast.errors import ProfileError, SpeedcastError

log = logging.getLogger(__name__)


class Refusal(ProfileError):
    """One message cannot be used, though the next on its topic may be. The text is the cause."""


@dataclass(slots=True)
class Tally:
    """What became of the messages for one key of a profile."""

    refused: int = 0
    cause: str = ""
    """Of the last refusal."""
    was_used: bool = False
    is_failing: bool = False
    """Whether the last message was refused."""


class Refusals:
    def __init__(self) -> None:
        self.tallies: defaultdict[str, Tally] = defaultdict(Tally)
        self._logged: set[type[Exception]] = set()

    def note_use(self, keys: Iterable[str]) -> None:
        for key in keys:
            tally = self.tallies[key]
            tally.was_used, tally.is_failing = True, False

    def note(self, keys: Iterable[str], error: Exception) -> None:
        """An error that is not the user's to mend is logged with its traceback, once a kind."""
        cause = str(error)
        if not isinstance(error, SpeedcastError):
            cause = f"{type(error).__name__}: {error}".splitlines()[0]
            if type(error) not in self._logged:
                self._logged.add(type(error))
                log.warning("a message was left out after an unexpected error", exc_info=error)
        for key in keys:
            tally = self.tallies[key]
            tally.refused += 1
            tally.cause, tally.is_failing = cause, True
