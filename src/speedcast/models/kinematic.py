"""Models that look only at the ego's own motion: `cs`, `ca` and `decay`."""

from __future__ import annotations

from speedcast.compiled import jit
from speedcast.models.spec import ModelFile
from speedcast.prediction.predictor import Model
from speedcast.prediction.transition import advance_motion
from speedcast.samples import Array
from speedcast.tracking import state as s

_HALF_LIFE = 2.5  # s. Of the acceleration in `decay`, as in Autoware's map-based prediction.
KEPT_PER_SECOND = {"cs": 0.0, "ca": 1.0, "decay": 0.5 ** (1 / _HALF_LIFE)}


@jit
def _roll(states: Array, lead_mode: int, dt: float, kept: float) -> None:
    for k in range(s.ORIGIN, len(states) - 1):
        advance_motion(states, k, states[k, s.EGO_ACCEL] * kept, 0.0, lead_mode, dt)


class Kinematic(Model):
    follows_lead = False

    def __init__(self, file: ModelFile) -> None:
        self._kept_per_second = KEPT_PER_SECOND[file.kind]

    def roll(self, states: Array, lead_mode: int, dt: float) -> None:
        _roll(states, lead_mode, dt, self._kept_per_second**dt)
