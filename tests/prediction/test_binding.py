import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from speedcast import Forecaster
from speedcast.signals import Sample
from speedcast.storage.model_file import ModelFile, load_model


def approach(forecaster, speed, gap, lead_speed=0.0, seconds=2.0):
    """The forecast when the gap has come down to `gap`."""
    forecaster.restart()
    for time in np.arange(0, seconds + 0.05, 0.1):
        left = gap + (speed - lead_speed) * (seconds - time)
        last = forecaster.update(time, speed, gap=left, rel_speed=lead_speed - speed)
    return last


@pytest.mark.parametrize("model", ["adaptive", "idm", "krauss", "gmr", "rbf", "lstm"])
def test_no_forecast_passes_a_stopped_car_that_it_could_stop_for(model):
    forecaster = Forecaster(model)

    @given(st.floats(6, 30), st.floats(0, 150), st.sampled_from([0.0, 0.4, 2.0]))
    def check(speed, spare, seconds):
        forecast = approach(forecaster, speed, speed**2 / 14 + spare, seconds=seconds)
        path = forecast.trajectory
        assert forecast.lead == "measured"
        assert (path.position - path.lead_position).max() <= 0.05
        assert path.accel.min() >= -9 - 1e-9

    check()


def test_the_band_allows_for_a_lane_change():
    forecast = approach(Forecaster("idm"), 20.0, 80.0)
    assert forecast.speed[-1] < 3
    assert forecast.upper.min() >= 20 - 0.01


def test_the_gap_leaves_ordinary_following_alone():
    file = load_model("idm")
    free = ModelFile(file.kind, file.settings, file.arrays, safeguards=False)
    bound, unbound = (approach(Forecaster(model), 25.0, 30.0, 24.0) for model in (file, free))
    np.testing.assert_array_equal(bound.speed, unbound.speed)
    path = approach(Forecaster(free), 20.0, 50.0).trajectory
    assert (path.position - path.lead_position).max() > 1


@pytest.mark.parametrize("model", ["cs", "ca", "decay"])
def test_the_kinematic_models_are_not_bound(model):
    assert approach(Forecaster(model), 20.0, 80.0).speed == pytest.approx([20] * 10)


def test_the_default_responds_to_how_the_lead_is_taken_to_move(forecasts):
    braking = [Sample(t, 20, gap=60 - t * t, rel_speed=-2 * t) for t in np.arange(0, 1.5, 0.1)]
    held, decayed = (
        forecasts(Forecaster(lead=lead), braking)[-1].speed[-1] for lead in ("constant", "decay")
    )
    assert held > decayed + 1
