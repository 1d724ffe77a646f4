"""One 10 s forecast of `idm` and `krauss`, against a plain Python loop and real SUMO."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import libsumo

from benchmarks.frame import Figure
from benchmarks.python_loop import python_loop
from benchmarks.situation import against, following
from benchmarks.sumo_road import SumoRoad
from speedcast.storage.model_file import load_model
from speedcast.tracking import state as s


def run() -> Iterator[Figure]:
    origin = following()[s.ORIGIN]
    start = origin[[s.EGO_SPEED, s.GAP, s.LEAD_SPEED]].tolist()
    for name, in_sumo in (("idm", "IDM"), ("krauss", "KraussOrig1")):
        file = replace(load_model(name), lead="decay")
        yield against(file, "a plain Python loop", python_loop(file, origin), 3, same=True)
        yield against(file, "SUMO", partial(SumoRoad(in_sumo).follow, *start), 20)
        libsumo.close()
