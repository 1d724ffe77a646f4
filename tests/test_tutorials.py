"""The commands in the manual, as a reader with a fresh clone and no public data would run them."""

import json
import os
import re
import shlex
import subprocess
import sys
import time
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path

import pytest

from speedcast.cli.main import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
# A reader goes on from the README to the next page in the same folder.
TUTORIALS = [["README.md", "docs/your-own-car.md"], ["docs/evaluation.md"]]

# The tests of installation and of the demo run these.
SET_UP = re.compile(r"scripts/[\w-]+|source \.venv\S*/bin/activate|pip install .*")

# One process runs many commands, which saves a second of start-up for each. Like the environment
# that scripts/demo makes, it has none of the training libraries.
RUNNER = """
import glob, json, sys

class NoTraining:
    def find_spec(name, *_):
        if name in "torch sklearn GPy hmmlearn matplotlib onnx pandas statsmodels".split():
            raise ModuleNotFoundError(name, name=name)

sys.meta_path.insert(0, NoTraining)
from speedcast.cli.main import main

for words in json.loads(sys.argv[1]):
    print("$ speedcast", *words, flush=True)
    words = [match for word in words for match in sorted(glob.glob(word)) or [word]]
    if main(words, standalone_mode=False):
        sys.exit(1)
"""


def commands(path):
    """The lines of a page's shell blocks, as lists of words."""
    blocks = re.findall(r"^```(?:sh|bash)\n(.*?)^```", path.read_text(), re.DOTALL | re.MULTILINE)
    lines = "".join(blocks).replace("\\\n", " ").splitlines()
    return [words for line in lines if (words := shlex.split(line, comments=True))]


def run_all(batch, **options):
    command = [sys.executable, "-c", RUNNER, json.dumps(batch)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=300, **options)
    assert done.returncode == 0, done.stdout[-1000:] + done.stderr
    assert "Suspect:" not in done.stdout


@contextmanager
def node(words, **options):
    log = options["cwd"] / "node.log"
    with log.open("w") as file:
        command = [sys.executable, "-m", "speedcast", *words]
        process = subprocess.Popen(command, stdout=file, stderr=file, **options)
    try:
        deadline = time.monotonic() + 120
        while "ready" not in log.read_text():
            assert process.poll() is None and time.monotonic() < deadline, log.read_text()
            time.sleep(0.05)
        yield
        process.terminate()
        assert process.wait(20) == 0, log.read_text()
    finally:
        process.kill()
        process.wait()


@pytest.mark.slow
@pytest.mark.parametrize("pages", TUTORIALS, ids=" then ".join)
def test_a_tutorial_runs(pages, tmp_path):
    for page in pages:
        follow(ROOT / page, tmp_path)


def follow(path, tmp_path):
    environment = {
        **os.environ,
        "ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST",
        "ROS_DOMAIN_ID": str(1 + (os.getpid() + 50) % 100),
    }
    for name in ("SPEEDCAST_DATA", "ROS_STATIC_PEERS"):
        environment.pop(name, None)
    options = {"cwd": tmp_path, "env": environment}
    offline, live = [], []
    for program, *words in commands(path):
        if program == "speedcast":
            (live if words[0] in ("node", "play", "demo") else offline).append(words)
        else:
            assert SET_UP.fullmatch(" ".join([program, *words])), f"cannot run {program}"
            assert not program.startswith("scripts/") or os.access(ROOT / program, os.X_OK)
    assert offline
    run_all(offline, **options)

    # A draft that the page shows is the one that was written.
    drafts = "".join(draft.read_text() for draft in tmp_path.glob("*.yaml"))
    for shown in re.findall(r"```yaml\n(.*?)```", path.read_text(), re.DOTALL):
        assert [line for line in shown.splitlines() if line not in drafts] == []

    if live and not find_spec("rclpy"):
        pytest.skip("the commands that need no ROS ran; the others need rclpy")
    for words, following in zip(live, [*live[1:], [None]], strict=False):
        if words[0] == "demo":
            run_all([[*words, "--rate", "50"]], **options)
        elif words[0] == "node":
            with node(words, **options):
                if following[0] == "play":
                    run_all([[*following, "--rate", "200"]], **options)


@pytest.mark.parametrize("path", PAGES, ids=lambda path: path.name)
def test_every_command_parses_and_needs_no_folder_outside_the_clone(path):
    for program, *words in commands(path):
        assert [word for word in words if "../" in word] == []
        if program == "speedcast":
            name, *arguments = words
            main.get_command(None, name).make_context(name, arguments)
