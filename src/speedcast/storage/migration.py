"""Brings files of earlier format versions up to the present one, in memory.

An array of an unexpected shape is passed on as it is, for its reader to refuse by name.
"""

from __future__ import annotations

import numpy as np

from speedcast.models.adaptive import correction, route_blend
from speedcast.prediction import intervals
from speedcast.samples import Array
from speedcast.storage.archive import Archive
from speedcast.tracking import online_regression, pedal_response

_BAND_REGRESSORS_1, _CORRECTION_REGRESSORS_1 = 14, 11
_PAPERS_PRESETS = ("lefevre", "shahid", "yang", "dabiri")
# A ridge that holds a weight at zero.
_RIGID = 1e12
# Version 1 of `adaptive` kept this share of its plan with no lead, and took the rest from `decay`.
_PLAN_SHARE_WITHOUT_LEAD_1 = 0.25


def model(archive: Archive) -> Archive:
    if archive.version > 1:
        return archive
    header, arrays = dict(archive.header), dict(archive.arrays)
    fitted_on = header.get("fitted_on")
    preset = fitted_on.get("preset") if isinstance(fitted_on, dict) else None
    header["safeguards"] = preset not in _PAPERS_PRESETS
    _widen(arrays, "band", _BAND_REGRESSORS_1, intervals.REGRESSORS, 0.0)
    if header.get("kind") == "adaptive" and isinstance(header.get("settings"), dict):
        header["settings"] |= {"plan_share_without_lead": _PLAN_SHARE_WITHOUT_LEAD_1}
        _widen(arrays, "ridge", _CORRECTION_REGRESSORS_1, correction.REGRESSORS, _RIGID)
    return Archive(header, arrays, archive.graph)


def _widen(arrays: dict[str, Array], name: str, old: int, new: int, value: float) -> None:
    if name in arrays and arrays[name].shape[-1:] == (old,):
        added = np.full((*arrays[name].shape[:-1], new - old), value)
        arrays[name] = np.concatenate([arrays[name], added], axis=-1)


def adaptation(archive: Archive) -> Archive:
    if archive.version > 1:
        return archive
    arrays, old = dict(archive.arrays), _CORRECTION_REGRESSORS_1
    arrays |= {"pedal": pedal_response.new(), "route_blend": route_blend.empty_sums()}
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
    return Archive(archive.header, arrays)
