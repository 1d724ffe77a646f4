"""How long `speedcast --help` takes, beside a Python that does nothing."""

from __future__ import annotations

import subprocess
import sys
from collections.abc import Iterator

from benchmarks.frame import Figure, duration, race


def _python(*arguments: str) -> None:
    subprocess.run([sys.executable, *arguments], check=True, stdout=subprocess.DEVNULL)


def run() -> Iterator[Figure]:
    ours, bare = race(lambda: _python("-m", "speedcast", "--help"), lambda: _python("-c", ""))
    yield Figure("speedcast --help", ours, f"bare Python {duration(bare)}", at_most=0.3, unit="s")
