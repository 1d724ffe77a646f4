"""All that the default `Forecaster` does for one forecast, against the NumPy loop's bare IDM."""

from __future__ import annotations

from collections.abc import Iterator

from benchmarks import numpy_loop
from benchmarks.drives import load_drives
from benchmarks.frame import Figure, duration, race
from benchmarks.situation import following
from speedcast import Forecaster
from speedcast.storage.model_file import load_model
from speedcast.tracking import state as s


def run() -> Iterator[Figure]:
    drives, source = load_drives()
    samples = list(max(drives, key=lambda drive: len(drive.table)).samples())[:6000]
    forecaster, idm, origin = Forecaster(), load_model("idm"), following()[s.ORIGIN]

    def drive() -> int:
        forecaster.restart()
        return sum(forecaster.update(*sample) is not None for sample in samples)

    whole, loop = race(drive, lambda: numpy_loop.roll(idm, origin))
    ours = whole / drive()
    detail = f"{duration(ours)} against {duration(loop)}, {source}"
    yield Figure("update per forecast / NumPy IDM loop", ours / loop, detail, at_most=0.5)
