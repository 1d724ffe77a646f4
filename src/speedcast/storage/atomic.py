"""Writing a file so that a reader sees the old one or the new one, never a part."""

from __future__ import annotations

import os
import re
import shutil
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from uuid import uuid4

from speedcast.errors import SpeedcastError

_SCRATCH_NAME = re.compile(r"\.[0-9a-f]{32}\.partial")


@contextmanager
def atomic_path(path: Path) -> Iterator[Path]:
    """Yield a scratch path beside `path`, which replaces `path` if the block succeeds."""
    with scratch_beside(path) as scratch:
        yield scratch
        with scratch.open("rb+") as file:
            os.fsync(file.fileno())  # Cars lose power without warning.
        scratch.replace(path)


@contextmanager
def scratch_beside(path: Path, folder: bool = False) -> Iterator[Path]:
    """Yield an empty file or folder, which is removed afterwards.

    It is locked meanwhile. A lock ends with its process, so what a killed writer left behind can
    be told from work in progress, and the next writer in that folder removes it.
    """
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        remove_abandoned(path.parent)
        with ExitStack() as cleanup:
            while True:
                scratch = path.parent / f".{uuid4().hex}.partial"
                (scratch.mkdir if folder else scratch.touch)()
                cleanup.callback(_remove, scratch)
                with suppress(OSError):  # Some file systems have no locks.
                    cleanup.enter_context(_locked(scratch, wait=True))
                if scratch.exists():  # Or another writer removed it before it was locked.
                    break
            yield scratch
    except OSError as error:
        raise SpeedcastError(f"{path}: cannot write: {error.strerror or error}") from error


def remove_abandoned(folder: Path) -> None:
    """Remove the scratch files of writers that were killed or lost power."""
    with suppress(OSError), os.scandir(folder) as entries:
        for entry in entries:
            if _SCRATCH_NAME.fullmatch(entry.name):
                with suppress(OSError), _locked(folder / entry.name, wait=False):
                    _remove(folder / entry.name)


@contextmanager
def _locked(path: Path, wait: bool) -> Iterator[None]:
    if sys.platform == "win32":
        raise OSError("no advisory locks")
    import fcntl

    descriptor = os.open(path, os.O_RDONLY | os.O_NONBLOCK)
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | (0 if wait else fcntl.LOCK_NB))
        yield
    finally:
        os.close(descriptor)


def _remove(path: Path) -> None:
    with suppress(OSError):
        (shutil.rmtree if path.is_dir() else os.unlink)(path)
