import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from speedcast.control.approach import needed_decel, time_to_collision
from speedcast.tracking.kinematics import move

TIME = np.arange(0, 60, 0.002)
gaps = st.floats(0.5, 100)
speeds = st.just(0.0) | st.floats(0.1, 40)
decels = st.just(0.0) | st.floats(0.8, 9)


def gaps_over_time(gap, ego_speed, ego_decel, lead_speed, lead_decel):
    def travelled(speed, decel):
        return move(np.full_like(TIME, speed), np.full_like(TIME, -decel), TIME)[0]

    return gap + travelled(lead_speed, lead_decel) - travelled(ego_speed, ego_decel)


@pytest.mark.parametrize(
    ("approach", "seconds"),
    [
        ((40, 20, 0, 0, 0), 2),
        ((30, 20, 0, 10, 0), 3),
        ((24, 20, 0, 20, 3), 4),
        ((30, 10, 0, 10, 5), 4),  # The lead stops after 2 s and 10 m.
        ((41, 20, 5, 0, 0), np.inf),
        ((10, 20, 0, 21, 0), np.inf),
    ],
)
def test_time_to_collision_worked_by_hand(approach, seconds):
    assert time_to_collision(*approach) == pytest.approx(seconds)


@settings(max_examples=200)
@given(gaps, speeds, decels, speeds, decels)
def test_time_to_collision_agrees_with_the_transition(gap, speed, decel, lead_speed, lead_decel):
    seconds = time_to_collision(gap, speed, decel, lead_speed, lead_decel)
    left = gaps_over_time(gap, speed, decel, lead_speed, lead_decel)
    assert seconds > 0
    assert (left[seconds > TIME] > -1e-4).all()
    if seconds < TIME[-1]:
        assert np.interp(seconds, TIME, left) == pytest.approx(0, abs=1e-3)


@settings(max_examples=200)
@given(gaps, speeds, speeds, decels)
@example(20, 30, 20, 1)
@example(20, 20, 20, 6)
def test_the_needed_deceleration_just_avoids_the_lead(gap, speed, lead_speed, lead_decel):
    decel = needed_decel(gap, speed, lead_speed, lead_decel)
    assert gaps_over_time(gap, speed, decel, lead_speed, lead_decel).min() > -1e-4
    if decel > 0.8:
        assert gaps_over_time(gap, speed, 0.98 * decel, lead_speed, lead_decel).min() < 0
