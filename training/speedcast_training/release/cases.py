"""The situations in which the default model is reported, and held to its figures by the tests."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from speedcast.control.warning import CollisionWarning
from speedcast.evaluation.outcomes import Outcomes
from speedcast.evaluation.replay import replay
from speedcast.evaluation.scores import Score, score, score_model
from speedcast.evaluation.truth import Truth
from speedcast.forecaster import Forecaster
from speedcast.samples import Drive
from speedcast_training.data import faults
from speedcast_training.data.maps import redrawn
from speedcast_training.release.public_data import drives_in, routed_drives_in
from speedcast_training.simulation.plans import carried_out

_PEDAL = ("accel_pedal",)


def without(signals: tuple[str, ...]) -> faults.Fault:
    return lambda drive: drive.without(*signals)


class Case(NamedTuple):
    drives: str
    signals: str
    change: faults.Fault | None = None
    carry_over: bool = False
    routed: bool = False

    def then(self, fault: faults.Fault) -> Case:
        first = self.change
        return self._replace(change=lambda drive: fault(first(drive) if first else drive))

    def score(self, model: str, data: Path) -> Score:
        drives = (routed_drives_in if self.routed else drives_in)(data, self.drives)
        return score_model(
            model, map(self.change, drives) if self.change else drives, self.carry_over
        )


_TWO_LEADS = Case("platoons/ngsim_test", "lead and second lead")
_WITH_PEDAL = Case("town/tum/test", "pedal")
_WITH_POSITION = Case("town/commute/test", "position, learning carried over", carry_over=True)
_KIA = Case("town/kia/test", "accelerometer, pedal and brake, carried over", carry_over=True)
_ACCEL = ("ego_accel",)
_BRAKE = ("brake",)
_WITH_BRAKE = _KIA._replace(signals="brake, carried over", change=without(_ACCEL + _PEDAL))
_WITH_ACCEL = _KIA._replace(signals="accelerometer, carried over", change=without(_BRAKE + _PEDAL))

CASES = (
    Case("i24/test", "lead"),
    Case("i24/test", "speed alone", without(faults.LEAD)),
    Case("ngsim/test", "lead"),
    Case("platoons/ngsim_test", "lead", without(faults.LEAD2)),
    Case("platoons/ngsim_test", "second lead half the time", faults.hidden_half_the_time()),
    _TWO_LEADS,
    Case("town/tum/test", "speed alone", without(_PEDAL)),
    _WITH_PEDAL,
    Case("town/kit/test", "speed alone, at 1 Hz", without(_PEDAL)),
    Case("town/kit/test", "pedal, at 1 Hz"),
    Case("town/commute/test", "speed alone", without(faults.POSITION)),
    Case("town/commute/test", "position, every trip from nothing"),
    _WITH_POSITION,
    Case("town/commute/test", "route, every trip from nothing", routed=True),
    _WITH_POSITION._replace(signals="route, learning carried over", routed=True),
    Case("town/commute/test", "a simulated plan", without(faults.POSITION)).then(carried_out),
    _KIA._replace(signals="speed at 1 Hz, carried over", change=without(_ACCEL + _PEDAL + _BRAKE)),
    _WITH_BRAKE,
    _WITH_ACCEL,
    _KIA,
    Case("camera", "a poor lead"),
    Case("planned", "a poor lead, and a plan in shadow mode"),
    Case("shahid2024/jiang.csv", "lead"),
    Case("shahid2024/napoli.csv", "lead"),
)
OPTIONAL = {
    "second lead": (_TWO_LEADS, faults.LEAD2),
    "pedal": (_WITH_PEDAL, _PEDAL),
    "brake": (_WITH_BRAKE, _BRAKE),
    "accelerometer": (_WITH_ACCEL, _ACCEL),
    "position": (_WITH_POSITION, faults.POSITION),
}


def routes_of_every_kind(drives: list[Drive]) -> dict[str, Iterable[Drive]]:
    rng = np.random.default_rng(0)
    changes = {
        "none": faults.rerouted(lambda _: None),
        "as a map draws it": faults.rerouted(lambda r: redrawn(r, 0.0, True, True, 3.0, rng)),
        "simplified to 10 m": faults.rerouted(lambda route: redrawn(route, 10.0)),
        "with the position 10 m off": faults.position_off(10.0),
        "reversed": faults.rerouted(lambda route: route[::-1]),
    }
    changed = {label: map(change, drives) for label, change in changes.items()}
    return {"sound": drives, **changed, "the next trip's": faults.with_the_next_route(drives)}


def under_radar_fault(fault: faults.Fault, data: Path) -> tuple[Score, int]:
    """The score, and the number of warnings, on the drives of i24/test with a relative speed."""
    total, warnings = Score(), 0
    for drive in drives_in(data, "i24/test"):
        if np.isfinite(drive.column("rel_speed")).any():
            made = replay(Forecaster(), fault(drive), CollisionWarning())
            total += score(Outcomes.of(made, Truth(drive)))
            warnings += int((np.diff(made.warning.astype(int), prepend=0) > 0).sum())
    return total, warnings
