"""The last release, or any commit, taken from the git history to run beside this checkout."""

from __future__ import annotations

import os
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

COMMIT = "a56e951"
ROOT = Path(__file__).parents[1]


@contextmanager
def unpacked(commit: str) -> Iterator[Path]:
    """Yield a temporary folder with what that commit needs to forecast."""
    command = ["git", "-C", str(ROOT), "archive", commit, "src", "models", "config"]
    archive = subprocess.run(command, capture_output=True)
    if archive.returncode:
        raise RuntimeError(f"this needs a clone whose history holds commit {commit}")
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)
        yield Path(folder)


def environment_for(tree: Path) -> dict[str, str]:
    """The environment in which Python imports that tree's `speedcast`."""
    environment = {**os.environ, "PYTHONPATH": str(tree / "src"), "ORT_DISABLE_TELEMETRY": "1"}
    environment.pop("PYTHONDONTWRITEBYTECODE", None)  # Or it would be parsed at every start.
    return environment


@contextmanager
def last_release() -> Iterator[dict[str, str]]:
    """Yield the environment of that release."""
    with unpacked(COMMIT) as tree:
        yield environment_for(tree)
