import numpy as np
import pytest

from speedcast_training.studies.averages import averages


def row(model, error, stop_and_go, collisions):
    def errors(value):
        return dict.fromkeys(["rmse_accel", "rmse_speed", "rmse_gap"], value)

    regimes = {"flowing": errors(error), "stop_and_go": errors(stop_and_go)}
    trial = {"model": model, "target": "gap", "one_step_mse": error, "collisions": collisions}
    return trial | errors(error) | {"regimes": regimes}


def test_each_model_gets_geometric_means_over_the_drives_that_have_the_figure():
    idm, gp = averages([row("idm", 1, np.nan, 0), row("gp", 7, np.nan, 0), row("idm", 100, 3, 5)])
    assert (idm["drives"], idm["drives_with_collision"]) == (2, 1)
    assert [idm["rmse_gap"], idm["one_step_mse"], gp["rmse_gap"]] == pytest.approx([10, 10, 7])
    assert idm["regimes"]["stop_and_go"]["rmse_speed"] == pytest.approx(3)
    assert np.isnan(gp["regimes"]["stop_and_go"]["rmse_speed"])
