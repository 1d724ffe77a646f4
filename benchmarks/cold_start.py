"""Processor time from an empty compile cache to the first forecast, against the last release."""

from __future__ import annotations

import os
import resource
import statistics
import tempfile
from collections.abc import Iterator

from benchmarks.frame import Figure, duration, python
from benchmarks.last_release import last_release

_ROUNDS = 3
_FIRST_FORECAST = """
import speedcast

assert speedcast.Forecaster().update(0.0, ego_speed=20.0, gap=30.0, rel_speed=0.0)
"""


def _cold(environment: dict[str, str]) -> float:
    with tempfile.TemporaryDirectory() as cache:
        before = resource.getrusage(resource.RUSAGE_CHILDREN)
        python("-c", _FIRST_FORECAST, environment=environment | {"NUMBA_CACHE_DIR": cache})
        after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def run() -> Iterator[Figure]:
    with last_release() as release:
        rounds = [(_cold(dict(os.environ)), _cold(release)) for _ in range(_ROUNDS)]
    now, before = map(statistics.median, zip(*rounds, strict=True))
    detail = f"{duration(now)} against {duration(before)}"
    yield Figure("CPU to the first forecast / the last release's", now / before, detail)
