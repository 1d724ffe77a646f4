"""Saving what a model has learned while driving, and resuming from it."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from speedcast.errors import ModelError
from speedcast.samples import Array
from speedcast.storage import migration
from speedcast.storage.archive import Archive, read_archive, write_archive


def save_adaptation(path: Path, kind: str, learned: dict[str, Array]) -> None:
    write_archive(path, "adaptation", Archive({"kind": kind}, learned))


def load_adaptation(path: Path, kind: str, learned: dict[str, Array]) -> None:
    """Overwrite the arrays in `learned`: all of them or, on an error, none.

    Any model of the same kind may resume, so that a refitted or upgraded one does not start over.
    """
    header, saved, *_ = migration.adaptation(read_archive(path, "adaptation"))
    if header.get("kind") != kind:
        raise ModelError(f"{path}: was learned by model '{header.get('kind')}', not '{kind}'")
    for name, array in learned.items():
        if name not in saved or saved[name].shape != array.shape:
            raise ModelError(f"{path}: damaged adaptation: '{name}' is missing or misshapen")
        if not (np.abs(saved[name]) < 1e12).all():
            raise ModelError(f"{path}: damaged adaptation: '{name}' holds impossible values")
    for name, array in learned.items():
        array[...] = saved[name]
