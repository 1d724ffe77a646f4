"""Ten hours through a default `Forecaster` with a full route memory: nothing may grow."""

from __future__ import annotations

import tempfile
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from itertools import cycle, islice, takewhile
from multiprocessing import get_context
from pathlib import Path

import psutil

from benchmarks.drives import end_to_end, load_drives
from benchmarks.frame import Figure, duration, race
from benchmarks.route_memory import on_new_road, save_full_memory, town_drive
from speedcast import Forecaster
from speedcast.samples import Drive
from speedcast.signals import Sample

_BATCH = 1000


def run() -> Iterator[Figure]:
    drives, source = load_drives()
    with tempfile.TemporaryDirectory() as folder:
        full = Path(folder, "full.adaptation")
        # Filled elsewhere, so that the memory freed afterwards cannot hide any growth here.
        with ProcessPoolExecutor(1, get_context("spawn")) as process:
            process.submit(save_full_memory, full).result()
        young, old = Forecaster(), Forecaster()
        for forecaster in (young, old):
            forecaster.load_adaptation(full)
    # A known town route alternates with freeway, which is a new road on every lap.
    town = Drive.of("town", town_drive())
    drives = [drive for freeway in drives for drive in (town, freeway)]

    def road(first_lap: int) -> Iterator[Sample]:
        laps = enumerate(cycle(drives), first_lap)
        return end_to_end(d if d is town else on_new_road(d, lap) for lap, d in laps)

    def memory_after(forecaster: Forecaster, hours: float) -> int:
        for sample in takewhile(lambda s: s.time < hours * 3600, road(0)):
            forecaster.update(*sample)
        return psutil.Process().memory_info().rss

    before, later = memory_after(young, 1), memory_after(old, 10)
    detail = (
        f"{before / 1e6:.1f} MB, then {later / 1e6:.1f} MB with two forecasters, {source} and town"
    )
    yield Figure("memory after 10 h / after 1 h", later / before, detail, at_most=1.02)

    # Both go on over the same road, in turns, which keeps the machine's drift out of the ratio.
    roads = {young: (road(1000), 1), old: (road(1000), 10)}

    def go_on(forecaster: Forecaster) -> None:
        samples, hours = roads[forecaster]
        for time, *signals in islice(samples, _BATCH):
            forecaster.update(hours * 3600 + time, *signals)

    first, last = race(lambda: go_on(young), lambda: go_on(old), rounds=41, burst=0)
    detail = f"{duration(first / _BATCH)}, then {duration(last / _BATCH)} a sample"
    yield Figure("time per step after 10 h / after 1 h", last / first, detail, at_most=1.1)
