import numpy as np
import pytest

from speedcast_training.fit import fit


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
