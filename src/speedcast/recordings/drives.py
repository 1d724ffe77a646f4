"""Finds recordings, and reads any kind of them as samples."""

from __future__ import annotations

import logging
import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import Literal

import numpy as np

from speedcast.errors import DriveError
from speedcast.inputs.checks import SignalChecks
from speedcast.inputs.profile.readings import joined
from speedcast.inputs.profile.schema import Profile
from speedcast.recordings.bags.files import METADATA, is_split_recording, is_storage, storage_files
from speedcast.recordings.formats import (
    FORECAST_TABLE_START,
    GPX,
    MATLAB,
    MDF,
    NMEA,
    SPREADSHEET,
    TEXT,
    by_content,
    by_suffix,
    first_bytes,
    identify,
    stem,
)
from speedcast.recordings.tables.opening import open_table
from speedcast.recordings.tables.reader import read_blocks, read_each_drive
from speedcast.recordings.tables.several_drives import drive_path, split_path
from speedcast.samples import Array, Drive
from speedcast.signals import Sample

log = logging.getLogger(__name__)

Kind = Literal["table", "bag", "CAN log"]
_PART_ROWS = 8192  # About 1 MB.


def drive_name(path: Path) -> str:
    file, value = split_path(path)
    if value is not None:
        return f"{stem(file.name)}_{path.name.removeprefix(file.name)[1:]}"
    name = path.resolve().name if path.name in ("", "..") else path.name
    return name if path.is_dir() and not is_storage(path) else stem(name)


def drive_kind(path: Path, has_dbc: bool = False) -> Kind:
    """An MDF file may have both frames and decoded channels. With a DBC file, frames are read."""
    if split_path(path)[1] is not None:
        return "table"
    if not path.exists():
        raise DriveError(f"{path}: no such file or folder")
    if path.is_dir():
        if not _is_bag_folder(path):
            raise DriveError(f"{path}: a folder, but no bag; name one recording")
        return "bag"
    if not path.is_file():
        raise DriveError(f"{path}: not a regular file")
    form = identify(path)
    if form is MDF:
        has_frames, has_channels = form.reader("recordings.tables.mdf:contents", path)(path)
        return "CAN log" if has_frames and (has_dbc or not has_channels) else "table"
    return "bag" if form.bag else "CAN log" if form.frames else "table"


def find_drives(paths: Iterable[str | Path], profile: Profile | None = None) -> list[Path]:
    """The given recordings, with each folder replaced by the recordings anywhere under it.

    If the profile parts a table into drives, each has a path of its own, as `table.csv#car.2`.
    """
    drives: dict[Path, Path] = {}
    for path in map(Path, paths):
        if not split_path(path)[0].exists():
            raise DriveError(f"{path}: no such file or folder")
        if path.name == METADATA:
            path = path.parent
        try:
            found = list(_drives_under(path, set())) if path.is_dir() else [path]
        except OSError as error:
            raise DriveError(f"{error.filename}: {error.strerror}") from error
        if not found:
            raise DriveError(f"{path}: no tables, bags or CAN logs in this folder")
        if profile and profile.drive and profile.drive.value is None:
            found = [drive for table in found for drive in _drives_in(table, profile)]
        for drive in found:
            drives.setdefault(drive.resolve(), drive)
    return list(drives.values())


def _drives_in(path: Path, profile: Profile) -> list[Path]:
    try:
        if split_path(path)[1] is not None or _kind(path, profile) != "table":
            return [path]
        drives = read_each_drive(path, profile)
    except DriveError:  # It is reported when this drive's turn comes, and costs no other.
        return [path]
    if len(drives.tables) < 2:
        return [path]
    message = "%s: column %r names %d cars or trips, and each is taken as a drive"
    log.warning(message, path, drives.column, len(drives.tables))
    return [drive_path(path, value) for value in drives.tables]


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
        elif not first_bytes(path).startswith(FORECAST_TABLE_START) and _has_drive(path):
            yield path


def _has_drive(path: Path) -> bool:
    """Workbooks and MATLAB files often hold notes or parameters, and lie beside the drives."""
    if by_suffix(path) is GPX:  # One with no times is a route.
        return re.search(rb"<trkpt.*?<time>", first_bytes(path, 2**16), re.DOTALL) is not None
    if by_suffix(path) not in (SPREADSHEET, MATLAB):
        return True
    try:
        headings = open_table(path).headings
    except DriveError as error:
        log.warning("%s; left out", error)
        return False
    if headings and not any(heading.is_time for heading in headings):
        log.warning("%s: left out, since no column is called time; name it to read it", path)
        return False
    return True


def _entries(folder: Path) -> list[Path]:
    """What may be or hold a recording."""
    return [
        path
        for path in sorted(folder.iterdir())
        if not path.name.startswith((".", "~$"))
        and (path.is_dir() or by_suffix(path) or _is_marked(path))
    ]


def _is_marked(path: Path) -> bool:
    """Whether a file with some other suffix is a log or a bag by its content."""
    if path.suffix.lower() in (".md", ".rst", ".py", ".db", ".sqlite"):  # These only look so.
        return False
    form = by_content(path)
    return bool(form and (form.frames or form.bag or form is NMEA) and form.table != TEXT.table)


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
    watching = checks or SignalChecks(profile)
    has_speed = False
    for sample in _merged(_raw_samples(Path(path), profile, watching)):
        watching.update(sample)
        has_speed = has_speed or sample.ego_speed is not None
        yield sample
    _conclude(path, profile, watching, has_speed, logged=checks is None)


def read_parts(path: Path, profile: Profile) -> Iterator[Drive]:
    """The same samples, streamed as short drives, which a forecaster takes in more quickly."""
    checks, has_speed = SignalChecks(profile), False
    samples = _merged(_raw_samples(Path(path), profile, checks))
    while len((part := Drive.of("", islice(samples, _PART_ROWS))).table):
        checks.update_drive(part)
        has_speed = has_speed or bool(part.has("ego_speed").any())
        yield part
    _conclude(path, profile, checks, has_speed, logged=True)


def read_drive(path: Path, profile: Profile) -> Drive:
    """The same samples, held in memory. A table never becomes single samples on the way."""
    path, name, checks = Path(path), drive_name(Path(path)), SignalChecks(profile)
    if (kind := _kind(path, profile)) != "table":
        drive = Drive.of(name, _merged(_raw_samples(path, profile, checks)))
        if kind == "bag" and profile.route:
            from speedcast.recordings.bags.samples import read_paths

            drive = replace(drive, paths=read_paths(path, profile))
    else:
        blocks = list(read_blocks(path, profile, checks, whole=True))
        drive = Drive(name, np.concatenate(blocks)) if blocks else Drive.of(name, ())
        if (np.diff(drive.column("time")) == 0).any():
            drive = Drive.of(name, _merged(_samples_of(blocks)))
    checks.update_drive(drive)
    _conclude(path, profile, checks, not np.isnan(drive.column("ego_speed")).all(), logged=True)
    return drive


def _conclude(
    path: Path, profile: Profile, checks: SignalChecks, has_speed: bool, *, logged: bool
) -> None:
    if not has_speed:
        raise DriveError(f"{path}: no ego_speed value in the whole recording")
    checks.conclude(expects_lead=bool(profile.gap or profile.tracks))
    for finding in checks.history() if logged else ():
        log.warning("%s: %s", path, finding.text, extra={"suspect": finding.text})


def _kind(path: Path, profile: Profile) -> Kind:
    speed = profile.ego_speed
    kind = drive_kind(path, has_dbc=bool(speed and speed.dbc))
    names_columns = speed and speed.columns
    return "table" if kind == "CAN log" and names_columns and identify(path).table else kind


def _raw_samples(path: Path, profile: Profile, checks: SignalChecks) -> Iterator[Sample]:
    if (kind := _kind(path, profile)) == "bag":
        from speedcast.recordings.bags.samples import read_bag

        return read_bag(path, profile)
    if kind == "CAN log":
        from speedcast.recordings.can_logs.logs import read_can_log

        return read_can_log(path, profile)
    return _samples_of(read_blocks(path, profile, checks))


def _samples_of(blocks: Iterable[Array]) -> Iterator[Sample]:
    for block in blocks:
        yield from Drive("", block).samples()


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
