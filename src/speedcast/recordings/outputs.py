"""Naming and checking a command's outputs, so that none harms a user's file."""

from __future__ import annotations

import os
from collections.abc import Iterable, Sequence
from pathlib import Path

from speedcast.errors import SpeedcastError
from speedcast.recordings.drives import drive_name
from speedcast.recordings.formats import FORECAST_TABLE_START, first_bytes, is_recording, suffix_of
from speedcast.recordings.tables.several_drives import split_path

# The suffixes of recordings, profiles and DBC files.
_USERS_FORMATS = (
    *("csv", "tsv", "xls", "xlsx", "ods", "parquet", "mat", "vbo", "gpx", "nmea"),
    *("log", "asc", "blf", "trc", "mf4", "mdf"),
    *("bag", "mcap", "db3"),
    *("yaml", "yml", "dbc"),
)
# JSON, a report and a table of forecasts.
_OUTPUT_STARTS = (b'{\n  "', b"<!doctype html>", FORECAST_TABLE_START)
_ZIP_START = b"PK\3\4"
_ZIPPED_FORMATS = ("xlsx", "ods")

_WRITTEN_FORMATS = ("csv", "mcap", "db3")
_OTHER_FORMATS = ("txt", "json", "gz", "h5", "npz")


def name_drives(paths: Sequence[Path]) -> dict[str, Path]:
    """Name each drive by its stem. Later drives with the same stem get -2, -3 and so on."""
    # Some file systems ignore letter case.
    stems = {drive_name(path).casefold() for path in paths}
    taken: set[str] = set()
    named = {}
    for path in paths:
        stem = name = drive_name(path)
        number = 1
        while name.casefold() in taken or (number > 1 and name.casefold() in stems):
            number += 1
            name = f"{stem}-{number}"
        taken.add(name.casefold())
        named[name] = path
    return named


def check_outputs(
    outputs: Iterable[Path | None],
    inputs: Iterable[str | Path | None],
    *,
    recordings: bool = False,
) -> None:
    """Refuse, before any work is done, an output that would change an input or another output.

    Outputs that are `recordings` may replace a recording, or fill a new or empty folder.
    """
    sources = {_identity(split_path(Path(path))[0]): path for path in inputs if path}
    sources.pop(None, None)
    seen = set()
    for output in filter(None, outputs):
        place = Path(os.path.realpath(output))
        for part in (place, *place.parents):
            if source := sources.get(_identity(part)):
                raise SpeedcastError(
                    f"{output}: writing here would change an input, {source}; choose elsewhere"
                )
        (_check_recording if recordings else _check_result)(output)
        folder = next(parent for parent in place.parents if _identity(parent))
        if not folder.is_dir() or not os.access(folder, os.W_OK):
            raise SpeedcastError(f"{output}: cannot write: {folder} is no folder open to writing")
        if place in seen:
            raise SpeedcastError(f"{output}: given for two outputs")
        seen.add(place)


def _identity(path: Path) -> tuple[int, int] | None:
    """What all names of one file share, links and other letter cases included; None if absent."""
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_dev, status.st_ino


def _check_recording(output: Path) -> None:
    if _identity(output) and output.is_dir() and any(output.iterdir()):
        raise SpeedcastError(f"{output}: the folder exists and is not empty; choose a new name")
    suffix = output.suffix[1:].lower()
    if suffix in (*_USERS_FORMATS, *_OTHER_FORMATS) and suffix not in _WRITTEN_FORMATS:
        raise SpeedcastError(f"{output}: end the name in .csv, .mcap or .db3, or name a new folder")


def _check_result(output: Path) -> None:
    if not _identity(output):
        return
    if output.is_dir():
        raise SpeedcastError(f"{output}: cannot write: it is a folder")
    suffix = suffix_of(output)
    # Models and adaptations are zip files, but so are spreadsheets.
    starts = _OUTPUT_STARTS if suffix in _ZIPPED_FORMATS else (*_OUTPUT_STARTS, _ZIP_START)
    start, users_kind = first_bytes(output), suffix in _USERS_FORMATS or is_recording(output)
    if users_kind and start and not start.startswith(starts):
        # As with `--report *.csv`, where the name was forgotten.
        raise SpeedcastError(f"{output}: would replace a recording or profile; choose another name")
