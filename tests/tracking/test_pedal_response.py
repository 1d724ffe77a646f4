import numpy as np
import pytest

from speedcast.samples import Drive
from speedcast.tracking import state as s
from speedcast_training.data import faults
from speedcast_training.data.dataset import track
from speedcast_training.simulation.sensors import drift

PEDAL = ("accel_pedal",)


def drive(gain):
    """A simulated car that accelerates by `gain` times the pedal's travel, 0.5 s later."""
    time = np.arange(4000) / 10
    travel = 0.08 * drift(len(time), 2.0, np.random.default_rng(0))
    speed = np.full(len(time), 15.0)
    for k in range(6, len(time)):
        speed[k] = speed[k - 1] + (gain * travel[k - 5] + 0.05 * (15 - speed[k - 1])) / 10
    return Drive.of_columns("pedal", time, ego_speed=speed, accel_pedal=0.4 + travel)


@pytest.mark.parametrize("gain", [2.0, 8.0])
def test_the_push_is_the_coming_change_of_acceleration_in_any_car(gain):
    late = track([drive(gain)]).select(slice(1000, None))
    coming = late.changes(s.EGO_SPEED)[:, 0] - late.column(s.EGO_ACCEL)
    assert late.column(s.CUES["accel_pedal"].trust).min() == 1
    assert (
        np.abs(coming - late.column(s.CUES["accel_pedal"].push)).mean()
        < 0.6 * np.abs(coming).mean()
    )


@pytest.mark.parametrize(
    "fault", [faults.shuffled(PEDAL), faults.late(PEDAL, 2.5), faults.frozen(PEDAL, 1e3)]
)
def test_a_pedal_that_announces_nothing_is_not_trusted(fault):
    assert track([fault(drive(5.0))]).column(s.CUES["accel_pedal"].trust)[300:].mean() < 0.05
