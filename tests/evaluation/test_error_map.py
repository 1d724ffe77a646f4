import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from speedcast.evaluation.error_map import places_of
from speedcast.samples import Drive

TIME = np.arange(100.0)
METRES_PER_DEGREE = 111_195


def north_east(latitude=48.0, longitude=11.0):
    """A drive at 10 m/s north and 5 m/s east."""
    north = latitude + 10 * TIME / METRES_PER_DEGREE
    east = longitude + 5 * TIME / METRES_PER_DEGREE / np.cos(np.radians(latitude))
    return north, (east + 180) % 360 - 180


def route(latitude, longitude, time=TIME):
    return places_of(Drive.of_columns("made up", time, latitude=latitude, longitude=longitude))


@given(st.floats(-80, 80), st.floats(1, 179) | st.sampled_from([179.999, -180, -0.001]))
def test_metres_count_from_the_first_fix_anywhere_on_earth(latitude, longitude):
    assert route(*north_east(latitude, longitude)).place == pytest.approx(
        np.c_[5 * TIME, 10 * TIME], abs=1
    )


@pytest.mark.parametrize(
    ("wrong", "place"),
    [(slice(0, 60), 0.0), (slice(0, 20), 47.0), (slice(40, 42), 48.1), (slice(90, 100), 999.0)],
    ids=["no fix yet", "an old fix", "a glitch", "a sentinel"],
)
def test_fixes_that_the_car_cannot_have_reached_are_left_out(wrong, place):
    latitude, longitude = north_east()
    latitude[wrong] = longitude[wrong] = place
    found = route(latitude, longitude)
    assert found.time.tolist() == np.delete(TIME, wrong).tolist()
    assert np.abs(found.place).max() < 1000


def test_coordinates_may_come_in_separate_samples():
    latitude, longitude = (np.repeat(values, 2) for values in north_east())
    latitude[1::2] = longitude[::2] = np.nan
    found = route(latitude, longitude, np.arange(200) / 2)
    assert found.place[-1] == pytest.approx([495, 990], abs=1)


def test_no_position_is_no_route():
    assert route(np.nan, np.nan) is None
    assert route(48.0, np.nan) is None
    assert route(0.0, 0.0) is None
