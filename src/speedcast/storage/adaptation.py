"""Saving what has been learned while driving, and resuming from it.

A file holds what is known of the car, and a folder of arrays for each kind of model that has run.
Any model of a kind may resume from its folder, so that a refitted one does not start over.
"""

from __future__ import annotations

from pathlib import Path
from typing import NamedTuple

import numpy as np

from speedcast.control.power_learning import LearnedPower
from speedcast.errors import ModelError
from speedcast.models.adaptive.route_memory import POINT
from speedcast.prediction.predictor import Predictor
from speedcast.samples import Array
from speedcast.storage import migration, power_arrays
from speedcast.storage.archive import Archive, read_archive, write_archive

Part = dict[str, Array]

_ROUTE = "route"


class Adaptation(NamedTuple):
    tracker: Part
    power: LearnedPower | None
    models: dict[str, Part]
    """By kind."""


def snapshot(predictor: Predictor) -> Part:
    """A copy of all that a model has learned. With no position, no route is in it."""
    part = {name: array.copy() for name, array in predictor.learned().items()}
    if (route := predictor.model.route_memory) and len(points := route.points()):
        part[_ROUTE] = points
    return part


def resume(source: str, part: Part, predictor: Predictor) -> None:
    """Overwrite what a model has learned with `part`: all of it or, on an error, none."""
    learned = predictor.learned()
    _check_shapes(source, part, learned)
    for name in learned.keys() & part.keys():
        learned[name][...] = part[name]
    if route := predictor.model.route_memory:
        route.restore(part.get(_ROUTE, np.zeros((0, POINT.itemsize), np.uint8)))


def save_adaptation(path: Path, learned: Adaptation) -> None:
    arrays = learned.tracker | power_arrays.pack(learned.power)
    for kind, part in sorted(learned.models.items()):
        arrays |= {f"{kind}/{name}": array for name, array in part.items()}
    write_archive(path, "adaptation", Archive({migration.STEADY_APART: True}, arrays))


def load_adaptation(path: Path, tracked: Part) -> Adaptation:
    """`tracked` shows the shapes that the tracker's arrays must have."""
    car: Part = {}
    models: dict[str, Part] = {}
    for place, array in migration.adaptation(read_archive(path, "adaptation")).items():
        kind, _, name = place.rpartition("/")
        if name == _ROUTE:
            sound = array.shape[1:] == (POINT.itemsize,) and array.dtype.char == "B"
        else:
            sound = bool((np.abs(array) < 1e12).all())
        if sound and name in power_arrays.NAMES:
            sound = power_arrays.is_sound(name, array)
        if not sound:
            raise ModelError(f"{path}: damaged adaptation: '{name}' is misshapen or out of range")
        (models.setdefault(kind, {}) if kind else car)[name] = array
    _check_shapes(str(path), car, tracked)
    power = {name: car.pop(name) for name in power_arrays.NAMES if name in car}
    return Adaptation(car, power_arrays.unpack(power), models)


def _check_shapes(source: str, saved: Part, learned: Part) -> None:
    """An array that a file lacks is no fault: that had not been learned."""
    for name in learned.keys() & saved.keys():
        if saved[name].shape != learned[name].shape:
            raise ModelError(f"{source}: damaged adaptation: '{name}' is misshapen")
