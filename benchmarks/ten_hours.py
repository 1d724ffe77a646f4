"""Ten hours of driving through one default `Forecaster`: nothing may grow."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import cycle, islice, takewhile

import psutil

from benchmarks.drives import end_to_end, load_drives
from benchmarks.frame import Figure, duration, race
from speedcast import Forecaster

_BATCH = 1000


def run() -> Iterator[Figure]:
    drives, source = load_drives()

    def after(hours: float) -> tuple[Forecaster, int]:
        forecaster = Forecaster()
        for sample in takewhile(lambda s: s.time < hours * 3600, end_to_end(cycle(drives))):
            forecaster.update(*sample)
        return forecaster, psutil.Process().memory_info().rss

    (young, before), (old, later) = after(1), after(10)
    detail = f"{before / 1e6:.1f} MB, then {later / 1e6:.1f} MB, {source}"
    yield Figure("memory after 10 h / after 1 h", later / before, detail, at_most=1.02)

    # Both go on over the same road, in turns, which keeps the machine's drift out of the ratio.
    roads = {young: (end_to_end(cycle(drives)), 1), old: (end_to_end(cycle(drives)), 10)}

    def go_on(forecaster: Forecaster) -> None:
        road, hours = roads[forecaster]
        for time, *signals in islice(road, _BATCH):
            forecaster.update(hours * 3600 + time, *signals)

    first, last = race(lambda: go_on(young), lambda: go_on(old), rounds=41, burst=0)
    detail = f"{duration(first / _BATCH)}, then {duration(last / _BATCH)} a sample"
    yield Figure("time per step after 10 h / after 1 h", last / first, detail, at_most=1.1)
