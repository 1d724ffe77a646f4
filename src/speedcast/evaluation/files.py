"""Naming the drives of one run, and writing its results without harming them."""

from __future__ import annotations

import json
import os
from collections.abc import Iterable, Sequence
from math import isfinite
from pathlib import Path
from typing import Any

import numpy as np

from speedcast.errors import SpeedcastError
from speedcast.inputs.drives import drive_name
from speedcast.inputs.file_names import (
    CAN_FORMATS,
    FORECAST_TABLE_START,
    TABLE_FORMATS,
    file_format,
    starts_with,
)
from speedcast.storage.atomic import atomic_path

_INPUT_FORMATS = (*TABLE_FORMATS, *CAN_FORMATS, "bag", "mcap", "db3", "yaml", "yml", "dbc")
# JSON, a report, a model and a table of forecasts.
_OUTPUT_STARTS = (b'{\n  "', b"<!doctype html>", b"PK\3\4", FORECAST_TABLE_START)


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


def check_outputs(outputs: Iterable[Path | None], inputs: Iterable[str | Path | None]) -> None:
    """Refuse, before any work is done, an output that would change an input or another output."""
    sources = {Path(path).resolve() for path in inputs if path and Path(path).exists()}
    seen = set()
    for output in filter(None, outputs):
        place = output.resolve()
        if sources.intersection([place, *place.parents]):
            raise SpeedcastError(f"{output}: writing here would change an input; choose elsewhere")
        if place.is_dir():
            raise SpeedcastError(f"{output}: cannot write: it is a folder")
        if _is_users_own(output):  # As with `--report *.csv`, where the name was forgotten.
            raise SpeedcastError(
                f"{output}: would replace a recording or profile; choose another name"
            )
        folder = next(parent for parent in place.parents if parent.exists())
        if not folder.is_dir() or not os.access(folder, os.W_OK):
            raise SpeedcastError(f"{output}: cannot write: {folder} is no folder open to writing")
        if place in seen:
            raise SpeedcastError(f"{output}: given for two outputs")
        seen.add(place)


def _is_users_own(path: Path) -> bool:
    has_content = path.is_file() and path.stat().st_size > 0
    named_so = file_format(path) in _INPUT_FORMATS
    return has_content and named_so and not starts_with(path, *_OUTPUT_STARTS)


def write_json(path: Path, document: dict[str, Any]) -> None:
    with atomic_path(path) as scratch:
        scratch.write_text(json.dumps(plain(document), indent=2) + "\n", encoding="utf-8")


def plain(value: Any) -> Any:
    """`value` in JSON's own types, with null for what is not finite."""
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist())
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return None if isinstance(value, float) and not isfinite(value) else value
