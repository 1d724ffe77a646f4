import subprocess
import sys

import pytest

from speedcast.errors import SpeedcastError
from speedcast.storage.atomic import atomic_path

KILLED_WHILE_WRITING = """
import os, sys
from pathlib import Path
from speedcast.storage.atomic import scratch_beside
path = Path(sys.argv[1])
with scratch_beside(path) as file, scratch_beside(path, folder=True) as folder:
    file.write_text("half")
    (folder / "part").write_text("half")
    os._exit(9)
"""


def test_the_next_write_removes_what_a_killed_writer_left_and_nothing_else(tmp_path):
    (tmp_path / ".notes.partial").write_text("the user's")
    subprocess.run([sys.executable, "-c", KILLED_WHILE_WRITING, tmp_path / "out"])
    assert len(list(tmp_path.iterdir())) == 3
    with atomic_path(tmp_path / "out") as scratch:
        scratch.write_text("whole")
    assert sorted(path.name for path in tmp_path.iterdir()) == [".notes.partial", "out"]


def test_work_in_progress_survives_another_write(tmp_path):
    with atomic_path(tmp_path / "slow") as slow:
        slow.write_text("slow")
        with atomic_path(tmp_path / "quick") as quick:
            quick.write_text("quick")
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {
        "slow": "slow",
        "quick": "quick",
    }


def test_a_failed_write_keeps_the_old_file(tmp_path):
    (tmp_path / "out").write_text("old")
    with pytest.raises(SpeedcastError, match="No space"), atomic_path(tmp_path / "out") as scratch:
        scratch.write_text("new")
        raise OSError(28, "No space left on device")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]
