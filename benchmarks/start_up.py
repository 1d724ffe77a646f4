"""How long `speedcast --help` takes, beside a Python that does nothing."""

from __future__ import annotations

from collections.abc import Iterator

from benchmarks.frame import Figure, duration, python, race


def run() -> Iterator[Figure]:
    ours, bare = race(lambda: python("-m", "speedcast", "--help"), lambda: python("-c", ""))
    yield Figure("speedcast --help", ours, f"bare Python {duration(bare)}", at_most=0.3, unit="s")
