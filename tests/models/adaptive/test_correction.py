import numpy as np
import pytest

from speedcast import Forecaster
from speedcast.signals import Sample


def restless(seconds, gap):
    """A driver whom the prior does not expect: swings of 3 m/s every 14 s."""
    return [
        Sample(t, 20 + 3 * np.sin(t * 0.45), gap=gap and gap + 2 * np.cos(t * 0.45))
        for t in np.arange(0, seconds, 0.2)
    ]


def error_at_5s(made, samples):
    return np.mean(
        [abs(f.speed[4] - x.ego_speed) for f, x in zip(made, samples[25:], strict=False)]
    )


@pytest.mark.parametrize(("gap", "share_left"), [(40.0, 0.6), (None, 0.95)])  # Slower with no lead.
def test_it_learns_a_driver_and_resumes_from_a_file(forecasts, tmp_path, gap, share_left):
    samples = restless(60, gap)
    fresh = error_at_5s(forecasts("adaptive", samples), samples)
    learner, resumed = Forecaster(), Forecaster()
    forecasts(learner, restless(900, gap))
    learner.save_adaptation(tmp_path / "learned")
    resumed.load_adaptation(tmp_path / "learned")
    learner.restart()
    kept, loaded = forecasts(learner, samples), forecasts(resumed, samples)
    np.testing.assert_array_equal([f.upper for f in kept], [f.upper for f in loaded])
    assert error_at_5s(loaded, samples) < share_left * fresh


@pytest.mark.slow
@pytest.mark.parametrize(("speed", "gap"), [(0.0, None), (0.0, 3.0), (27.0, None), (27.0, 45.0)])
def test_it_stays_sound_after_hours_parked_or_cruising(forecasts, simulated, speed, gap):
    forecaster = Forecaster()
    for k in range(2 * 18000):
        last = forecaster.update(k * 0.2, speed, gap=gap)
    assert np.abs(last.speed - speed).max() < (0.6 if speed else 0.01)
    forecaster.restart()
    samples = list(simulated[2].samples())[::2]
    fresh = error_at_5s(forecasts("adaptive", samples), samples)
    assert error_at_5s(forecasts(forecaster, samples), samples) < 1.1 * fresh


def test_nothing_is_learned_across_a_fault(forecasts, tmp_path):
    # Every stretch is shorter than the first horizon, so any lesson would have spanned a fault.
    forecaster = Forecaster()
    for start, speed in [(0, 10), (5, 30), (1, 3), (1e6, 25), (1e6 + 0.9, -2), (1e6 + 1.8, 9)]:
        forecasts(forecaster, [Sample(start + k / 10, speed) for k in range(9)])
    forecaster.save_adaptation(tmp_path / "after")
    Forecaster().save_adaptation(tmp_path / "fresh")
    assert (tmp_path / "after").read_bytes() == (tmp_path / "fresh").read_bytes()
