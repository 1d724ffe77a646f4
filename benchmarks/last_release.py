"""The last release, taken from the git history, to be timed in the same run as this checkout."""

from __future__ import annotations

import os
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

COMMIT = "d18e3e0"
ROOT = Path(__file__).parents[1]


@contextmanager
def last_release() -> Iterator[dict[str, str]]:
    """Yield the environment in which Python imports that release's `speedcast`."""
    command = ["git", "-C", str(ROOT), "archive", COMMIT, "src", "models", "config"]
    archive = subprocess.run(command, capture_output=True)
    if archive.returncode:
        raise RuntimeError(f"this needs a clone whose history holds commit {COMMIT}")
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)
        environment = {
            **os.environ,
            "PYTHONPATH": str(Path(folder, "src")),
            "NUMBA_CACHE_DIR": str(Path(folder, "cache")),
            "ORT_DISABLE_TELEMETRY": "1",
        }
        environment.pop("PYTHONDONTWRITEBYTECODE", None)  # Or it would be parsed at every start.
        yield environment
