"""Finds recordings, and reads any kind of them as samples."""

from __future__ import annotations

import logging
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Literal

from speedcast.errors import DriveError
from speedcast.inputs.bags.files import METADATA, is_split_recording, is_storage, storage_files
from speedcast.inputs.file_names import (
    CAN_FORMATS,
    FORECAST_TABLE_START,
    SPREADSHEET_FORMATS,
    TABLE_FORMATS,
    file_format,
    starts_with,
    stem,
)
from speedcast.inputs.inspection.checks import SignalChecks
from speedcast.inputs.profile.readings import joined
from speedcast.inputs.profile.schema import Profile
from speedcast.inputs.tables.reader import read_table
from speedcast.samples import Drive
from speedcast.signals import Sample

log = logging.getLogger(__name__)

Kind = Literal["table", "bag", "CAN log"]


def drive_name(path: Path) -> str:
    name = path.resolve().name if path.name in ("", "..") else path.name
    return name if path.is_dir() and not is_storage(path) else stem(name)


def drive_kind(path: Path) -> Kind:
    if not path.exists():
        raise DriveError(f"{path}: no such file or folder")
    if path.is_dir():
        if not _is_bag_folder(path):
            raise DriveError(f"{path}: a folder, but no bag; name one recording")
        return "bag"
    if not path.is_file():
        raise DriveError(f"{path}: not a regular file")
    if file_format(path) in SPREADSHEET_FORMATS:
        raise DriveError(f"{path}: a spreadsheet; save it as CSV")
    if is_storage(path):
        return "bag"
    return "CAN log" if file_format(path) in CAN_FORMATS else "table"


def find_drives(paths: Iterable[str | Path]) -> list[Path]:
    """The given recordings, with each folder replaced by the recordings anywhere under it."""
    drives: dict[Path, Path] = {}
    for path in map(Path, paths):
        if not path.exists():
            raise DriveError(f"{path}: no such file or folder")
        if path.name == METADATA:
            path = path.parent
        try:
            found = list(_drives_under(path, set())) if path.is_dir() else [path]
        except OSError as error:
            raise DriveError(f"{error.filename}: {error.strerror}") from error
        if not found:
            raise DriveError(f"{path}: no tables, bags or CAN logs in this folder")
        for drive in found:
            drives.setdefault(drive.resolve(), drive)
    return list(drives.values())


def find_drive(path: Path) -> Path:
    """The one recording that `path` is or holds."""
    first, *others = find_drives([path])
    if others:
        raise DriveError(f"{path}: holds {len(others) + 1} recordings; name one, such as {first}")
    return first


def _drives_under(folder: Path, visited: set[Path]) -> Iterator[Path]:
    if folder.resolve() in visited:
        return
    visited.add(folder.resolve())
    if _is_bag_folder(folder):
        yield folder
        return
    for path in _entries(folder):
        if path.is_dir():
            yield from _drives_under(path, visited)
        elif not starts_with(path, FORECAST_TABLE_START):
            yield path


def _entries(folder: Path) -> list[Path]:
    """What may be or hold a recording."""
    return [
        path
        for path in sorted(folder.iterdir())
        if not path.name.startswith((".", "~$"))
        and (path.is_dir() or is_storage(path) or file_format(path) in TABLE_FORMATS + CAN_FORMATS)
    ]


def _is_bag_folder(folder: Path) -> bool:
    files = storage_files(folder)
    if (folder / METADATA).is_file():
        return bool(files) or not _entries(folder)
    if not is_split_recording(files):
        return False
    only_parts = all(path.is_file() and is_storage(path) for path in _entries(folder))
    return only_parts or files[0].name.startswith(f"{folder.name}_0.")


def read_samples(
    path: Path, profile: Profile, checks: SignalChecks | None = None
) -> Iterator[Sample]:
    """Stream a recording. Suspect signals are logged, unless the caller brings its own `checks`."""
    watching = checks or SignalChecks()
    has_speed = False
    for sample in _merged(_raw_samples(Path(path), profile)):
        watching.update(sample)
        has_speed = has_speed or sample.ego_speed is not None
        yield sample
    if not has_speed:
        raise DriveError(f"{path}: no ego_speed value in the whole recording")
    watching.conclude(expects_lead=bool(profile.gap or profile.tracks))
    if checks is None:
        for finding in watching.history():
            log.warning("%s: %s", path, finding.text)


def read_drive(path: Path, profile: Profile) -> Drive:
    return Drive.of(drive_name(Path(path)), read_samples(path, profile))


def _raw_samples(path: Path, profile: Profile) -> Iterator[Sample]:
    kind = drive_kind(path)
    if kind == "bag":
        from speedcast.inputs.bags.samples import read_bag

        return read_bag(path, profile)
    if kind == "CAN log":
        from speedcast.inputs.can.logs import read_can_log

        return read_can_log(path, profile)
    return read_table(path, profile)


def _merged(samples: Iterator[Sample]) -> Iterator[Sample]:
    """Join neighbours that share a stamp, so that their order does not change a forecast."""
    held = next(samples, None)
    if held is None:
        return
    for sample in samples:
        if sample.time == held.time and (held.ego_speed is None or sample.ego_speed is None):
            held = joined(held, sample)
        else:
            yield held
            held = sample
    yield held
