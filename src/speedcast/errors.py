"""Errors that a user can act on. Each message names the file, the place and the cause."""

from __future__ import annotations

from collections.abc import Iterable
from difflib import get_close_matches


class SpeedcastError(Exception):
    """Bad input. The command line prints the message and exits with status 2."""


class ModelError(SpeedcastError):
    """A model or a saved adaptation is unknown, damaged or too new."""


class ProfileError(SpeedcastError):
    """A vehicle profile is wrong, or does not fit the recording."""


class DriveError(SpeedcastError):
    """A recording cannot be read or used."""


def suggestion(word: str, choices: Iterable[str]) -> str:
    """End a message about an unknown `word` with the nearest right one, or with all of them."""
    by_lower_case = {choice.lower(): choice for choice in choices}
    nearest = get_close_matches(word.lower(), by_lower_case, n=1)
    if nearest:
        return f"did you mean '{by_lower_case[nearest[0]]}'?"
    return f"choose from: {', '.join(by_lower_case.values())}"
