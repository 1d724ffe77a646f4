"""Saving what a model has learned while driving, and resuming from it."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from speedcast.errors import ModelError
from speedcast.models.adaptive.route_memory import POINT
from speedcast.prediction.predictor import Route
from speedcast.samples import Array
from speedcast.storage import migration
from speedcast.storage.archive import Archive, read_archive, write_archive

_ROUTE = "route"


def snapshot(learned: dict[str, Array], route: Route | None) -> dict[str, Array]:
    """A copy of all that has been learned. With no position, no route is in it."""
    arrays = {name: array.copy() for name, array in learned.items()}
    if route and len(points := route.points()):
        arrays[_ROUTE] = points
    return arrays


def save_adaptation(path: Path, kind: str, arrays: dict[str, Array]) -> None:
    write_archive(path, "adaptation", Archive({"kind": kind}, arrays))


def load_adaptation(path: Path, kind: str, learned: dict[str, Array], route: Route | None) -> None:
    """Overwrite the arrays in `learned`, and the route: all of them or, on an error, none.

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
    points: Array = saved.get(_ROUTE, np.zeros((0, POINT.itemsize), np.uint8))
    if points.shape[1:] != (POINT.itemsize,) or points.dtype.char != "B":
        raise ModelError(f"{path}: damaged adaptation: '{_ROUTE}' is misshapen")
    for name, array in learned.items():
        array[...] = saved[name]
    if route:
        route.restore(points)
