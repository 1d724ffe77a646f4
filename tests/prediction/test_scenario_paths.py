import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from speedcast import Forecaster
from speedcast.prediction.scenarios import scenarios_of
from speedcast.storage.model_file import shipped_names

SPEEDS, WIDTHS = (arrays(float, (1, 10), elements=st.floats(0, top)) for top in (70, 30))


def assert_drivable(now, paths):
    assert paths.shape == (20, 10)
    assert (paths >= 0).all()
    changes = np.diff(paths, prepend=now)
    assert -8 - 1e-9 <= changes.min() <= changes.max() <= 4 + 1e-9


@given(st.floats(0, 70), SPEEDS, WIDTHS, WIDTHS)
def test_any_forecast_gives_paths_that_a_car_can_drive(now, speed, below, above):
    paths = scenarios_of(np.array([now]), speed, np.maximum(speed - below, 0), speed + above)
    assert_drivable(now, paths[0])


@pytest.mark.slow
@pytest.mark.parametrize("model", shipped_names())
def test_every_model_gives_distinct_paths_around_its_forecast(model):
    forecaster = Forecaster(model)
    forecast = [forecaster.update(k / 5, 15.0, gap=30.0, rel_speed=0.0) for k in range(20)][-1]
    paths, now = forecast.scenarios, np.array([forecast.state.ego_speed])
    assert_drivable(now[0], paths)
    assert len(np.unique(paths, axis=0)) == 20
    assert 5 <= (paths[:, -1] < forecast.speed[-1]).sum() <= 15
    rows = (row[None] for row in (forecast.speed, forecast.lower, forecast.upper))
    np.testing.assert_array_equal(scenarios_of(now, *rows)[0], paths)


@pytest.mark.slow
def test_the_fitted_shapes_take_on_the_spread_of_the_errors():
    pytest.importorskip("torch")
    from speedcast_training.release.scenario_shapes import fit_shapes, source_of

    # Every outcome is 0.5 widths above its forecast, give or take 0.1.
    known = np.ones((500, 4, 11)) * np.array([20.0, 18.0, 22.0, 20.0])[:, None]
    known[:, 3, 1:] += np.random.default_rng(0).normal(1.0, 0.2, (500, 1))
    written = {}
    exec(source_of(fit_shapes(known, steps=250)), written)
    assert np.mean(written["FAST"]) == pytest.approx(0.5, abs=0.03)
    assert np.std(written["FAST"]) == pytest.approx(0.1, abs=0.03)
