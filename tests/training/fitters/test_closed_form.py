import numpy as np
import pytest

from speedcast.evaluation.scores import score_model
from speedcast_training.data import following
from speedcast_training.fit import fit
from speedcast_training.release.public_data import drives_in

LINEAR_LAW = {"speed_gain": 0.2, "rel_gain": 0.4, "min_gap": 3, "time_gap": 1.4}


def idm(speed, gap, rel_speed):
    desired_gap = 2 + 1.3 * speed - speed * rel_speed / (2 * (1.2 * 2.5) ** 0.5)
    return 1.2 * (1 - (speed / 30) ** 4 - (desired_gap / gap) ** 2)


@pytest.mark.parametrize("optimiser", ["evolution", "annealing"])
@pytest.mark.parametrize("target", ["accel", "speed", "gap"])
def test_a_simulation_finds_the_driver_who_made_the_data(follower, linear_law, optimiser, target):
    overrides = {"optimiser": optimiser, "evaluations": 3000}
    drives = [follower(linear_law, 120)]
    found = fit("fvdm-cth", drives, target=target, overrides=overrides, calibrate=False).settings
    assert {name: found[name] for name in LINEAR_LAW} == pytest.approx(LINEAR_LAW, rel=0.1)
    assert found["carry_time"] == 0


def test_the_forecast_target_finds_the_driver_who_made_the_data(follower, linear_law):
    drive = follower(linear_law, 600, hold=20, change=1.5)
    overrides = {"evaluations": 1500, "origins": 150, "lead": "constant"}
    found = fit("fvdm-cth", [drive], overrides=overrides, calibrate=False).settings
    assert {name: found[name] for name in LINEAR_LAW} == pytest.approx(LINEAR_LAW, rel=0.1)


def test_one_step_finds_the_driver_who_made_the_data(follower):
    found = fit("idm", [follower(idm)], target="accel", preset="lefevre", calibrate=False).settings
    truth = {"max_accel": 1.2, "decel": 2.5, "min_gap": 2, "time_gap": 1.3, "desired_speed": 30}
    assert {name: found[name] for name in truth} == pytest.approx(truth, rel=0.05)
    assert (found["exponent"], found["carry_time"]) == (4, 0)


@pytest.mark.parametrize("name", ["idm", "krauss"])
def test_only_the_lefevre_preset_fits_acceleration_one_step_ahead(follower, linear_law, name):
    # Neither law can imitate this driver, so each way of fitting wins on its own error alone.
    drive = follower(linear_law, 120, delay=0.6)
    run = following.longest_run(drive)

    def errors(preset):
        overrides = {"evaluations": 800, "bounds": {"desired_speed": [30, 30]}}
        file = fit(
            name, [drive], target="accel", preset=preset, overrides=overrides, calibrate=False
        )
        accels = following.one_step(file, run), following.simulate(file, run).ego_accel
        return [np.mean((accel - run.ego_accel) ** 2) for accel in accels]

    paper, default = errors("lefevre"), errors(None)
    assert paper[0] < 0.95 * default[0]
    assert default[1] < 0.95 * paper[1]


def test_the_idm_of_lefevre_beats_constant_speed_on_the_freeway(data):
    drives = drives_in(data, "i24/train")[::3]
    file = fit("idm", drives, target="accel", preset="lefevre", calibrate=False)
    assert score_model(file, drives_in(data, "i24/test")).ratio <= 0.93


def test_each_target_wins_on_its_own_error(follower, linear_law):
    drive = follower(linear_law, 120, delay=1.0)
    run, errors = following.longest_run(drive), []
    for target in ("accel", "speed", "gap"):
        file = fit("idm", [drive], target=target, overrides={"evaluations": 900}, calibrate=False)
        driven = following.simulate(file, run)
        signals = ("ego_accel", "ego_speed", "gap")
        errors.append([np.mean((getattr(driven, x) - getattr(run, x)) ** 2) for x in signals])
    assert np.argmin(errors, axis=0).tolist() == [0, 1, 2]
