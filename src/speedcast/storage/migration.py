"""Brings files of earlier format versions up to the present one, in memory.

Regressors are only ever added at the end, so an old array is padded until the new ones have no
effect. An array of an unexpected shape is passed on as it is, for its reader to refuse by name.
"""

from __future__ import annotations

import numpy as np

from speedcast.models.adaptive import correction
from speedcast.prediction import intervals
from speedcast.samples import Array
from speedcast.storage.archive import FORMAT_VERSION, Archive
from speedcast.tracking import online_regression

# How many regressors each earlier version had.
_BAND_REGRESSORS = {1: 14, 2: 22}
_CORRECTION_REGRESSORS = {1: 11, 2: 20}
_PAPERS_PRESETS = ("lefevre", "shahid", "yang", "dabiri")
# A ridge that holds a weight at zero.
_RIGID = 1e12
# Version 1 of `adaptive` kept this share of its plan with no lead, and took the rest from `decay`.
_PLAN_SHARE_WITHOUT_LEAD_1 = 0.25


def model(archive: Archive) -> Archive:
    version = archive.version
    if version == FORMAT_VERSION:
        return archive
    header, arrays = dict(archive.header), dict(archive.arrays)
    adaptive = header.get("kind") == "adaptive" and isinstance(header.get("settings"), dict)
    if version == 1:
        fitted_on = header.get("fitted_on")
        preset = fitted_on.get("preset") if isinstance(fitted_on, dict) else None
        header["safeguards"] = preset not in _PAPERS_PRESETS
        if adaptive:
            header["settings"] |= {"plan_share_without_lead": _PLAN_SHARE_WITHOUT_LEAD_1}
    _widen(arrays, "band", _BAND_REGRESSORS[version], intervals.WEIGHTS_SHAPE[-1], 0.0)
    if adaptive:
        regressors = correction.empty_sums().shape[-1]
        _widen(arrays, "ridge", _CORRECTION_REGRESSORS[version], regressors, _RIGID)
    return Archive(header, arrays, archive.graph)


def _widen(arrays: dict[str, Array], name: str, old: int, new: int, value: float) -> None:
    if name in arrays and arrays[name].shape[-1:] == (old,):
        added = np.full((*arrays[name].shape[:-1], new - old), value)
        arrays[name] = np.concatenate([arrays[name], added], axis=-1)


def adaptation(archive: Archive) -> dict[str, Array]:
    if archive.version == FORMAT_VERSION:
        return archive.arrays
    arrays, old = dict(archive.arrays), _CORRECTION_REGRESSORS[archive.version]
    bands = intervals.new_learned()
    if "bands" in arrays and arrays["bands"].shape == bands[:-1].shape:
        bands[:-1] = arrays["bands"]
        arrays["bands"] = bands
    sums = correction.empty_sums()
    known = online_regression.empty(*sums.shape[:2], regressors=old)
    if "correction" in arrays and arrays["correction"].shape == known.shape:
        sums[:, :, :old, :old] = arrays["correction"][:, :, :old]
        sums[:, :, -2:, :old] = arrays["correction"][:, :, old:]
        arrays["correction"] = sums
    # A file was one model's, but for the pedal, which is the car's.
    kind = archive.header.get("kind")
    return {name if name == "pedal" else f"{kind}/{name}": array for name, array in arrays.items()}
