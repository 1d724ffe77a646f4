"""What a recording's file name says about it."""

from __future__ import annotations

import re
from pathlib import Path

TABLE_FORMATS = ("csv", "tsv")
CAN_FORMATS = ("log", "asc", "blf")
SPREADSHEET_FORMATS = ("xls", "xlsx", "ods")

_SUFFIX = re.compile(r"(?<=.)\.([a-z][a-z0-9]{1,3})(\.gz|\.zstd?|\.active)?$", re.IGNORECASE)
FORECAST_TABLE_START = b"time,speed_1s,"
"""How the tables that `predict` writes begin."""


def file_format(path: Path) -> str:
    """The suffix in lower case, without its dot and any compression."""
    match = _SUFFIX.search(path.name)
    return match[1].lower() if match else ""


def stem(name: str) -> str:
    return _SUFFIX.sub("", name)


def starts_with(path: Path, *starts: bytes) -> bool:
    if not path.is_file():  # Opening a pipe would wait for ever.
        return False
    try:
        with path.open("rb") as file:
            return file.read(max(map(len, starts))).startswith(starts)
    except OSError:
        return False
