"""The situation that single forecasts are timed in, and our side of each race."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from benchmarks.frame import Figure, duration, race
from speedcast.models.registry import build_model
from speedcast.models.spec import ModelFile
from speedcast.prediction.transition import LEAD_MODES
from speedcast.samples import Array
from speedcast.signals import Sample
from speedcast.tracking import state as s
from speedcast.tracking.tracker import Tracker


def following() -> Array:
    """The tracker's states after 15 s at 20 m/s behind a lead that has begun to slow."""
    tracker = Tracker()
    for time in (np.arange(151) / 10).tolist():
        slowing = max(time - 12.0, 0.0)
        tracker.update(*Sample(time, 20.0, 0.0, 45.0 - 0.25 * slowing**2, -0.5 * slowing))
    return tracker.states


def against(
    file: ModelFile,
    name: str,
    peer: Callable[[], object],
    target: float | None,
    *,
    same: bool = False,
) -> Figure:
    """How many times faster our forecast is. With `same`, the peer must return our speeds."""
    model, states, lead_mode = build_model(file), following(), LEAD_MODES[file.lead]
    ours, theirs = race(lambda: model.roll(states, lead_mode, s.DT), peer)
    if same:
        np.testing.assert_allclose(peer(), states[s.ORIGIN :, s.EGO_SPEED], atol=1e-3, err_msg=name)
    detail = f"{duration(ours)} against {duration(theirs)}"
    return Figure(f"{file.kind}, faster than {name}", theirs / ours, detail, at_least=target)
