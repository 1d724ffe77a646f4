import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from speedcast.prediction.transition import LEAD_CONSTANT, LEAD_DECAY, LEAD_MODEL, advance
from speedcast.tracking import state as s
from speedcast.tracking.kinematics import move


def stepped(accel, lead_mode=LEAD_CONSTANT, predicted=0.0, speed=10.0):
    states = np.zeros((2, s.COLUMNS))
    states[0, [s.EGO_SPEED, s.HAS_LEAD, s.LEAD_SPEED, s.LEAD_ACCEL]] = speed, 1, 8, -1
    states[0, [s.GAP, s.LEAD_POSITION]] = 20
    advance(states, 0, accel, predicted, lead_mode, 0.2)
    return states[1]


def test_a_step_follows_the_papers_equations():
    row = stepped(1.5)
    assert row[s.GAP] == pytest.approx(20 - 2 * 0.2 - 1.5 * 0.2**2 / 2)
    assert row[s.LEAD_SPEED] - row[s.EGO_SPEED] == pytest.approx(-2 - 1.5 * 0.2)
    assert row[s.EGO_SPEED] == pytest.approx(10.3)


def test_a_car_stops_within_the_step():
    row = stepped(-5.0, speed=0.5)
    assert row[s.EGO_SPEED] == 0
    assert row[s.POSITION] == pytest.approx(0.5**2 / (2 * 5))


@pytest.mark.parametrize(("asked", "got"), [(1e9, 5), (-np.inf, -9), (np.nan, 0)])
def test_acceleration_is_what_a_car_can_do(asked, got):
    assert stepped(asked)[s.EGO_ACCEL] == pytest.approx(got)


@pytest.mark.parametrize(
    ("mode", "accel"), [(LEAD_CONSTANT, 0), (LEAD_DECAY, -(0.5**0.1)), (LEAD_MODEL, 0.7)]
)
def test_lead_modes(mode, accel):
    assert stepped(0.0, mode, predicted=0.7)[s.LEAD_SPEED] == pytest.approx(8 + accel * 0.2)


@pytest.mark.parametrize("library", ["numpy", "torch"])
@given(st.floats(0, 60), st.floats(-9, 5))
def test_floats_and_batches_move_alike_and_never_back(library, speed, accel):
    batch = pytest.importorskip(library).asarray
    distance, new_speed = move(speed, accel, 0.2)
    assert distance >= 0
    assert new_speed >= 0
    moved = move(batch(np.array([speed])), batch(np.array([accel])), 0.2)
    assert [float(value[0]) for value in moved] == pytest.approx([distance, new_speed])
