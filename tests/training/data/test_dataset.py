import numpy as np
import pytest

from speedcast.tracking import state as s
from speedcast_training.data.dataset import track


def test_whole_drives_are_held_out(simulated):
    fitted, held = track(simulated).split(0.3, np.random.default_rng(0))
    assert len(set(held.drive_numbers)) == 2
    assert not set(held.drive_numbers) & set(fitted.drive_numbers)


def test_of_one_drive_the_tail_is_held_out_and_no_fitted_horizon_reaches_it(simulated):
    dataset = track(simulated[:1])
    fitted, held = dataset.split(0.2, np.random.default_rng(0))
    assert len(held) == pytest.approx(0.2 * len(dataset), abs=1)
    assert held.origins[-1] == dataset.origins[-1]
    assert fitted.origins.max() + s.STEPS < held.origins.min()
