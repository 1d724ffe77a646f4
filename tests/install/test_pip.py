"""A plain install, with no extras, in an environment of its own, run outside the checkout."""

import json
import shutil
import sys
import zipfile
from pathlib import Path

import numpy as np
import pytest

from speedcast import Forecaster
from speedcast.storage.model_file import shipped_names

ROOT = Path(__file__).parents[2]
FORECAST_WITH_EVERY_MODEL = """
import json, sys, speedcast
assert speedcast.__file__.startswith(sys.prefix), speedcast.__file__
update = lambda name: speedcast.Forecaster(name).update(0, 20, -0.5, 30, -2)
print(json.dumps({name: update(name).speed.tolist() for name in sys.argv[1:]}))
"""
# Each start of the program would cost a second.
RUN_EACH_LINE = """
import sys
from speedcast.cli.main import main
sys.exit(any(main(line.split(), standalone_mode=False) for line in sys.argv[1:]))
"""


@pytest.fixture(scope="module")
def wheel(tmp_path_factory, call, copy_checkout):
    """Built from the source archive, which so has to be complete too.

    The install from a git URL tries the build's own requirements, so this one need not.
    """
    source = copy_checkout(tmp_path_factory.mktemp("wheel") / "source")
    call(sys.executable, "-m", "build", "--no-isolation", cwd=source)
    return next(source.glob("dist/*.whl"))


@pytest.fixture(scope="module")
def home(tmp_path_factory, environment_with, wheel):
    folder = tmp_path_factory.mktemp("home")
    # As on Ubuntu 22.04, where colcon's packages bring this coverage. Numba cannot load beside it.
    (folder / "venv").symlink_to(environment_with("plain", "coverage==6.2", wheel))
    rows = (f"{t:.1f},{15 + 3 * np.sin(t / 6)},{30 + 5 * np.cos(t / 6)}" for t in np.r_[0:90:0.1])
    (folder / "drive.csv").write_text("\n".join(["time,ego_speed,gap", *rows, ""]))
    return folder


@pytest.fixture
def install(home, call):
    def install(source):
        call("venv/bin/pip", "uninstall", "--yes", "speedcast", cwd=home)
        call("venv/bin/pip", "install", "--no-compile", source, cwd=home)

    return install


def assert_forecasts_as_the_checkout_does(home, call):
    output = call("venv/bin/python", "-c", FORECAST_WITH_EVERY_MODEL, *shipped_names(), cwd=home)
    speeds = json.loads(output.splitlines()[0])
    assert {"adaptive", "idm", "lstm"} <= set(speeds)
    for name, speed in speeds.items():
        expected = Forecaster(name).update(0, 20, -0.5, 30, -2).speed
        np.testing.assert_allclose(speed, expected, atol=1e-3, err_msg=name)


def test_the_wheel_holds_every_file_that_the_product_reads(wheel):
    places = {
        "src/speedcast": "speedcast",
        "training/speedcast_training": "speedcast_training",
        "models": "speedcast/bundled/models",
        "config/vehicles": "speedcast/bundled/vehicles",
        "config/presets": "speedcast/bundled/presets",
    }
    wanted = {
        f"{place}/{path.relative_to(ROOT / folder).as_posix()}"
        for folder, place in places.items()
        for path in (ROOT / folder).rglob("*.*")
        if "__pycache__" not in path.parts
    }
    with zipfile.ZipFile(wheel) as archive:
        assert wanted - set(archive.namelist()) == set()


def test_the_train_extra_keeps_a_users_own_pytorch(wheel):
    with zipfile.ZipFile(wheel) as archive:
        name = next(name for name in archive.namelist() if name.endswith("METADATA"))
        lines = archive.read(name).decode().splitlines()
    (torch,) = (line for line in lines if ": torch" in line and '"train"' in line)
    assert "torch>=" in torch


def test_from_a_wheel_it_forecasts_replays_and_reports(wheel, home, install, call):
    install(wheel)
    assert "torch" not in call("venv/bin/pip", "freeze", cwd=home)
    assert_forecasts_as_the_checkout_does(home, call)

    def speedcast(line, status=0):
        return call("venv/bin/speedcast", *line.split(), cwd=home, status=status)

    assert "predict" in speedcast("--help")
    (home / "quick.yaml").write_text("idm: {evaluations: 100, origins: 50}")
    lines = (
        "models",
        "inspect drive.csv",
        "convert drive.csv --out drive.mcap",
        "train drive.csv --model idm --preset quick.yaml --out own.model",
        "predict drive.mcap --model own.model --out forecasts",
    )
    output = call("venv/bin/python", "-c", RUN_EACH_LINE, *lines, cwd=home)
    assert "adaptive" in output
    assert "ego_speed" in output
    assert len((home / "forecasts/drive.csv").read_text().splitlines()) == 1 + 5 * 90
    speedcast("evaluate drive.csv --report report.html")
    assert "adaptive" in (home / "report.html").read_text()
    assert "[train]" in speedcast("train drive.csv --model lstm --out own.model", status=2)
    assert "[ros]" in speedcast("node", status=2)


def test_from_a_git_url_it_forecasts(home, install, call, copy_checkout, tmp_path):
    source = copy_checkout(tmp_path / "source")
    shutil.copy(ROOT / ".gitignore", source)
    author = ["-c", "user.name=test", "-c", "user.email=test@example.com"]
    for command in ("init", "add .", "commit --no-gpg-sign --no-verify --message=Copy"):
        call("git", *author, *command.split(), cwd=source)
    install(f"git+{source.as_uri()}")
    shutil.rmtree(source)
    assert_forecasts_as_the_checkout_does(home, call)
