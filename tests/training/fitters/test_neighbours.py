import numpy as np
import pytest


@pytest.mark.parametrize(
    ("name", "choices", "chosen"),
    [
        ("knn", {"counts": [90, 5, 60]}, {"count": 5}),
        ("frnn", {"radii": [3, 0.3, 2]}, {"radius": 0.3}),
    ],
)
def test_a_driver_without_noise_gets_the_smallest_neighbourhood(
    quickly, follower, linear_law, name, choices, chosen
):
    inputs = {"headway": [0], "rel_speed": [0]}
    file = quickly(name, [follower(linear_law)], choices | {"inputs": inputs, "samples": 300})
    assert chosen.items() <= file.fitted_on.items()


def test_the_samples_that_judge_the_choice_are_not_kept(quickly, drive_of):
    accel = np.repeat([0.0, -0.5], [1750, 250])
    assert np.abs(quickly("knn", [drive_of(accel)]).arrays["outputs"]).max() < 0.01
