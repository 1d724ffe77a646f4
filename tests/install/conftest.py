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
def environment_with(pytestconfig, call):
    """Makes a virtual environment, and installs requirements into it one after the other.

    Unpacking the libraries costs more than the tests do, so pytest's cache keeps the environment
    until setup.py changes, as the scripts keep theirs. `pytest --cache-clear` starts afresh.
    """

    def make(name, *requirements):
        folder = pytestconfig.cache.mkdir(name)
        names = [Path(requirement).name for requirement in requirements]
        recipe = repr((folder, sys.executable, sys.version, names, (ROOT / "setup.py").read_text()))
        stamp = folder / "recipe"
        if not (stamp.is_file() and stamp.read_text() == recipe):
            call(sys.executable, "-m", "venv", "--clear", folder, cwd=folder.parent)
            for requirement in requirements:
                call("bin/pip", "install", "--no-compile", requirement, cwd=folder)
            stamp.write_text(recipe)
        return folder

    return make


@pytest.fixture(scope="session")
def copy_checkout():
    """Builds leave files behind, so they get a copy of the work tree."""
    anywhere = shutil.ignore_patterns(".*", "__pycache__", "*.egg-info")

    def litter(folder, names):
        return {*anywhere(folder, names), *["build", "install", "log"] * (Path(folder) == ROOT)}

    return lambda target: shutil.copytree(ROOT, target, ignore=litter)
