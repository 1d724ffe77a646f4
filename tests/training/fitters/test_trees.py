import numpy as np
from scipy.ndimage import gaussian_filter1d

INPUTS = {"ego_speed": [0], "gap": [0], "rel_speed": [0]}


def test_the_search_finds_the_drivers_reaction_time(quickly, follower, linear_law):
    drive = follower(linear_law, 400, delay=1.0)
    overrides = {"inputs": INPUTS, "reaction_times": [0, 1, 2]}
    assert quickly("gbrt", [drive], overrides).fitted_on["reaction_time"] == 1


def test_few_trees_are_grown_on_inputs_that_tell_nothing(quickly, drive_of):
    # Neighbouring samples are alike, so folds that were not contiguous would reward every tree.
    noise = np.random.default_rng(0).normal(size=(2, 4000))
    accel, rel_speed = gaussian_filter1d(noise, 15)
    overrides = {"inputs": INPUTS, "reaction_times": [0], "most_trees": 30}
    assert quickly("gbrt", [drive_of(accel, rel_speed)], overrides).fitted_on["trees"] <= 5
