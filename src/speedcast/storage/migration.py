"""Brings files of earlier format versions up to the present one, in memory.

Regressors are only ever added at the end, so an old array is padded until the new ones have no
effect. An array of an unexpected shape is passed on as it is, for its reader to refuse by name.
"""

from __future__ import annotations

import numpy as np

from speedcast.models.adaptive import correction
from speedcast.prediction import intervals
from speedcast.samples import Array
from speedcast.storage.archive import Archive

STEADY_APART = "steady_apart"
"""In the header of an adaptation whose bands no steady stretch can have narrowed."""
# How many regressors version 1 had.
_BAND_REGRESSORS_1 = 14
_CORRECTION_REGRESSORS_1 = 11
_PAPERS_PRESETS = ("lefevre", "shahid", "yang", "dabiri")
# A ridge that holds a weight at zero.
_RIGID = 1e12
# Version 1 of `adaptive` kept this share of its plan with no lead, and took the rest from `decay`.
_PLAN_SHARE_WITHOUT_LEAD_1 = 0.25


def model(archive: Archive) -> Archive:
    """Version 3 only added optional arrays to a model."""
    if archive.version > 1:
        return archive
    header, arrays = dict(archive.header), dict(archive.arrays)
    fitted_on = header.get("fitted_on")
    preset = fitted_on.get("preset") if isinstance(fitted_on, dict) else None
    header["safeguards"] = preset not in _PAPERS_PRESETS
    _widen(arrays, "band", _BAND_REGRESSORS_1, intervals.WEIGHTS_SHAPE[-1], 0.0)
    if header.get("kind") == "adaptive" and isinstance(header.get("settings"), dict):
        header["settings"] |= {"plan_share_without_lead": _PLAN_SHARE_WITHOUT_LEAD_1}
        _widen(arrays, "ridge", _CORRECTION_REGRESSORS_1, len(correction.STIFFNESS), _RIGID)
    return Archive(header, arrays, archive.graph)


def _widen(arrays: dict[str, Array], name: str, old: int, new: int, value: float) -> None:
    if name in arrays and arrays[name].shape[-1:] == (old,):
        added = np.full((*arrays[name].shape[:-1], new - old), value)
        arrays[name] = np.concatenate([arrays[name], added], axis=-1)


def adaptation(archive: Archive) -> dict[str, Array]:
    arrays = dict(archive.arrays)
    bands = intervals.new_learned()
    if archive.version == 1 and "bands" in arrays and arrays["bands"].shape == bands[:-1].shape:
        bands[:-1] = arrays["bands"]
        arrays["bands"] = bands
    if archive.version <= 2:  # A file was one model's, but for the pedal, which is the car's.
        kind = archive.header.get("kind")
        arrays = {name if name == "pedal" else f"{kind}/{name}": a for name, a in arrays.items()}
    if not archive.header.get(STEADY_APART):
        for place, array in arrays.items():
            if place.endswith("/bands") and array.shape == bands.shape:
                intervals.forget_collapse(array)
    # In any version, since each control that is added to the table of signals adds regressors.
    if (saved := arrays.get("adaptive/correction")) is not None and saved.ndim:
        sums, old = correction.empty_sums(), saved.shape[-1]
        if old < sums.shape[-1] and saved.shape == (*sums.shape[:2], old + 2, old):
            sums[:, :, :old, :old] = saved[:, :, :old]
            sums[:, :, -2:, :old] = saved[:, :, old:]
            arrays["adaptive/correction"] = sums
    return arrays
