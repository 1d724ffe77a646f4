import numpy as np
import pytest

from speedcast.prediction.intervals import LEAD2_REGRESSOR
from speedcast.storage.model_file import load_model
from speedcast_training.data.dataset import track
from speedcast_training.fit import fit
from speedcast_training.fitters.calibration import calibrated
from speedcast_training.simulation.drives import generate


def test_the_band_holds_nine_tenths_of_unseen_outcomes_from_the_first_forecast(drive_of, forecasts):
    # Speeding up gently and braking hard, so that the two edges of the band must differ.
    rng = np.random.default_rng(0)

    def wandering(seconds):
        accel = np.repeat(0.15 * (1 - rng.exponential(size=seconds // 2)), 20)
        return drive_of(accel - accel.mean() * (seconds > 100))

    file = fit("cs", [wandering(1200) for _ in range(3)], overrides={"calibration_origins": 3000})
    below, above = [], []
    for _ in range(300):
        # The clips are too short for the band to be rescaled much while driving.
        clip = wandering(22)
        forecast = forecasts(file, clip.between(0, 11.05).samples())[-1]
        actual = np.interp(11 + np.arange(1, 11), clip.column("time"), clip.column("ego_speed"))
        below.append(actual < forecast.lower)
        above.append(actual > forecast.upper)
    assert [np.mean(below), np.mean(above)] == pytest.approx([0.05, 0.05], abs=0.025)


def test_the_second_lead_narrows_the_band_only_for_a_model_that_gains_from_it():
    dataset = track(generate(2, seed=1))
    bands = {
        kind: calibrated(load_model(kind), dataset, 3000).arrays["band"]
        for kind in ("decay", "adaptive")
    }
    assert not bands["decay"][:, :, LEAD2_REGRESSOR].any()
    assert (bands["adaptive"][4:, :, LEAD2_REGRESSOR] < -0.05).all()
