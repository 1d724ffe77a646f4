import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


@pytest.fixture(scope="session")
def outside():
    """Environment variables as with this Python activated, and no way back to the checkout."""
    dropped = ("PYTHONPATH", "LD_LIBRARY_PATH", "_ROS_WHEELS_BOOTSTRAP_COMPLETE")
    kept = {name: value for name, value in os.environ.items() if name not in dropped}
    return kept | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{kept['PATH']}"}


@pytest.fixture(scope="session")
def call(outside):
    def call(*command, cwd, status=0):
        done = subprocess.run(
            command, cwd=cwd, env=outside, capture_output=True, text=True, timeout=900
        )
        assert done.returncode == status, done.stdout + done.stderr
        return done.stdout + done.stderr

    return call


@pytest.fixture(scope="session")
def copy_checkout():
    """Builds leave files behind, so they get a copy of the work tree."""
    anywhere = shutil.ignore_patterns(".*", "__pycache__", "*.egg-info")

    def litter(folder, names):
        return {*anywhere(folder, names), *["build", "install", "log"] * (Path(folder) == ROOT)}

    return lambda target: shutil.copytree(ROOT, target, ignore=litter)
