"""The brake, the accelerometer and any control that is added later are learned while driving."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import speedcast
from speedcast.evaluation.scores import score_model
from speedcast.samples import Drive
from speedcast_training.data import faults

OLD_MODEL = Path(__file__).parents[2] / "storage/version_1/adaptive.model"


def stop_and_go(stride=2):
    """A driver who brakes at random for 2 to 5 s. The car answers over the next second."""
    rng, time = np.random.default_rng(0), np.arange(9000) / 10
    edges = np.cumsum(rng.uniform([5, 2], [15, 5], (100, 2)))
    brake, speed, accel = np.searchsorted(edges, time) % 2.0, np.full(9000, 18.0), np.zeros(9000)
    for k in range(1, len(time)):
        wanted = -1.5 if brake[max(k - 4, 0)] else 0.15 * (22 - speed[k - 1])
        accel[k] = accel[k - 1] + (wanted - accel[k - 1]) / 5
        speed[k] = speed[k - 1] + accel[k] / 10
    signals = {"ego_speed": speed, "ego_accel": accel + 0.3, "brake": brake}
    return Drive.of_columns(
        "braking", time[::stride], **{k: v[::stride] for k, v in signals.items()}
    )


def early_error(drive, model="adaptive"):
    return score_model(model, [drive]).mae[:3].mean()


@pytest.mark.slow
@pytest.mark.parametrize("model", ["adaptive", OLD_MODEL], ids=["shipped", "version 1"])
@pytest.mark.parametrize("size", [1.0, 0.15], ids=["switch", "pressure"])
def test_a_brake_is_learned_with_no_retraining(model, size):
    drive = stop_and_go().without("ego_accel")
    drive.column("brake")[:] *= size
    assert early_error(drive, model) < 0.85 * early_error(drive.without("brake"), model)


@pytest.mark.slow
@pytest.mark.parametrize("fault", [faults.shuffled(("brake",)), faults.frozen(("brake",))])
def test_a_brake_that_announces_nothing_does_no_harm(fault):
    drive = stop_and_go().without("ego_accel")
    assert early_error(fault(drive)) < 1.01 * early_error(drive.without("brake"))


def test_an_accelerometer_makes_up_for_a_slow_speed():
    drive = stop_and_go(stride=10).without("brake")
    assert early_error(drive) < 0.9 * early_error(
        drive.without("ego_accel")
    )  # The filter alone: 0.95.


WITH_A_CLUTCH = """
import sys
import numpy as np
from speedcast import Forecaster

time, speed, clutch = np.load(sys.argv[1])
for signal in (clutch, [None] * len(time)):
    forecaster = Forecaster()
    made = [forecaster.update(t, v, clutch=c).speed[1] for t, v, c in zip(time, speed, signal)]
    print(np.abs(made[:-10] - speed[10:]).mean())
"""


@pytest.mark.slow
def test_a_control_that_is_added_by_the_recipe_is_learned_too(tmp_path):
    package = Path(speedcast.__file__).parent
    shutil.copytree(package, tmp_path / "src/speedcast", ignore=shutil.ignore_patterns("*.pyc"))
    shutil.copytree(Path(__file__).parents[3] / "models", tmp_path / "models")

    def add(file, before, line):
        path = tmp_path / "src/speedcast" / file
        assert before in path.read_text()
        path.write_text(path.read_text().replace(before, line + before, 1))

    signal = "Signal(FRACTION, _TRAVEL, hold=2.5, label='clutch', control=True)"
    add("signals.py", "    plan: Plan", f"    clutch: Annotated[Value, {signal}] = None\n")
    add("forecaster.py", "        plan: Plan", "        clutch: float | None = None,\n")
    add("forecaster.py", "            plan,\n", "            clutch,\n")
    np.save(tmp_path / "drive", [stop_and_go().column(c) for c in ("time", "ego_speed", "brake")])
    command = [sys.executable, "-c", WITH_A_CLUTCH, tmp_path / "drive.npy"]
    env = os.environ | {"PYTHONPATH": str(tmp_path / "src")}
    done = subprocess.run(command, env=env, capture_output=True, text=True, check=False)
    assert not done.returncode, done.stderr
    with_it, without = map(float, done.stdout.split())
    assert with_it < 0.85 * without
