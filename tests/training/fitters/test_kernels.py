import pytest


@pytest.mark.parametrize("kernels", [["rbf", "exponential"], ["exponential", "rbf"]])
def test_a_smooth_law_gets_the_smooth_kernel(quickly, follower, linear_law, kernels):
    drive = follower(linear_law, 400, hold=20, change=1.5)
    inputs = {"ego_speed": [0], "gap": [0], "rel_speed": [0]}
    overrides = {"inputs": inputs, "kernels": kernels, "lead": "constant", "alphas": [0.001]}
    assert quickly("krr", [drive], overrides).fitted_on["kernel"] == "rbf"
