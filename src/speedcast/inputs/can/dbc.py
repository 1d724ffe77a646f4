"""Loads DBC files, including the untidy ones that are in real use."""

from __future__ import annotations

import logging
import re
from pathlib import Path

from cantools.database import load_string
from cantools.database.can import Database
from cantools.database.errors import UnsupportedDatabaseFormatError

from speedcast.errors import ProfileError
from speedcast.inputs.limits import MAX_DEFINITION_BYTES
from speedcast.storage.text_file import read_lines

log = logging.getLogger(__name__)

# Comments, attributes and names for values play no part in decoding a number.
_ESSENTIAL = re.compile(r"\s*(BO_|SG_|SIG_VALTYPE_|SG_MUL_VAL_)\s+\w")


def load_dbc(path: Path) -> Database:
    lines = list(read_lines(path, MAX_DEFINITION_BYTES, ProfileError))
    try:
        return _parse(lines)
    except UnsupportedDatabaseFormatError as error:
        untidy = _cause(error)
    essential = [line if _ESSENTIAL.match(line) else "\n" for line in lines]
    try:
        if any(map(str.strip, essential)):
            database = _parse(essential)
            log.warning("%s: untidy (%s); using only its messages and signals", path, untidy)
            return database
    except UnsupportedDatabaseFormatError as error:
        untidy = _cause(error)
    raise ProfileError(f"{path}: not a usable DBC file: {untidy}")


def _parse(lines: list[str]) -> Database:
    # Not strict: makers' files have overlapping signals, which do no harm to a reader.
    database = load_string("".join(lines), "dbc", strict=False)
    assert isinstance(database, Database)
    return database


def _cause(error: UnsupportedDatabaseFormatError) -> str:
    return " ".join(str(error.e_dbc).split())[:120]
