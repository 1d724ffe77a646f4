"""Models that look only at the ego's own motion: `cs`, `ca` and `decay`."""

from __future__ import annotations

from speedcast.core import state as s
from speedcast.core.compiled import kernel
from speedcast.core.predictor import Model
from speedcast.core.samples import Array
from speedcast.core.transition import advance
from speedcast.models.spec import ModelFile

KEPT_PER_SECOND = {"cs": 0.0, "ca": 1.0, "decay": 0.5 ** (1 / 2.5)}


@kernel
def _roll(path: Array, lead_mode: int, dt: float, kept: float) -> None:
    for k in range(s.ORIGIN, len(path) - 1):
        advance(path, k, path[k, s.EGO_ACCEL] * kept, 0.0, lead_mode, dt)


class Kinematic(Model):
    def __init__(self, file: ModelFile) -> None:
        self._kept_per_second = KEPT_PER_SECOND[file.kind]

    def roll(self, path: Array, lead_mode: int, dt: float) -> None:
        _roll(path, lead_mode, dt, self._kept_per_second**dt)
