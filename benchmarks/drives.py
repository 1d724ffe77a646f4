"""The driving that benchmarks run on."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator
from pathlib import Path

from speedcast.evaluation.ablation import EXTRA_SIGNALS, left_out_with
from speedcast.inputs.profile.schema import load_profile
from speedcast.recordings.drives import find_drives, read_drive
from speedcast.samples import Drive
from speedcast.signals import Sample
from speedcast_training.simulation.drives import generate


def load_drives() -> tuple[list[Drive], str]:
    """One-lead drives and their source: i24/test if SPEEDCAST_DATA is set, or else simulated."""
    if folder := os.environ.get("SPEEDCAST_DATA"):
        paths = find_drives([Path(folder, "drives/i24/test")])
        return [read_drive(path, load_profile(None)) for path in paths], "i24/test"
    extras = left_out_with(EXTRA_SIGNALS)
    return [drive.without(*extras) for drive in generate(3.0, seed=1)], "simulated"


def end_to_end(drives: Iterable[Drive]) -> Iterator[Sample]:
    """The drives as one, each beginning 0.1 s after the last."""
    time = 0.0
    for drive in drives:
        shift = time + 0.1 - float(drive.column("time")[0])
        for sample in drive.samples():
            time = sample.time + shift
            yield sample._replace(time=time)
