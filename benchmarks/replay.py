"""The whole `speedcast evaluate` command, start-up included, on drive CSVs and on a bag."""

from __future__ import annotations

import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.drives import end_to_end, load_drives
from benchmarks.frame import Figure, duration, python, race
from benchmarks.last_release import last_release
from speedcast.recordings.conversion import write_recording

_DECODE = """
import sys
from pathlib import Path
from rosbags.highlevel import AnyReader

with AnyReader([Path(sys.argv[1])]) as reader:
    for connection, _, raw in reader.messages():
        reader.deserialize(raw, connection.msgtype)
"""


def run() -> Iterator[Figure]:
    drives, source = load_drives()
    driven = sum(np.ptp(drive.column("time")) for drive in drives)
    with tempfile.TemporaryDirectory() as folder, last_release() as release:
        tables, bag = Path(folder, "tables"), Path(folder, "bag")
        tables.mkdir()
        for drive in drives:
            write_recording(drive.samples(), tables / f"{drive.name}.csv")
        write_recording(end_to_end(drives), bag)
        evaluate = partial(python, "-m", "speedcast", "evaluate")
        calls = (
            partial(evaluate, tables),
            partial(evaluate, tables, environment=release),
            partial(evaluate, bag),
            partial(evaluate, bag, environment=release),
            partial(python, "-c", _DECODE, bag),
        )
        on_tables, on_tables_before, on_bag, on_bag_before, decoding = race(*calls, rounds=5)
    for name, now, before in (
        ("CSVs", on_tables, on_tables_before),
        ("a bag", on_bag, on_bag_before),
    ):
        detail = f"{duration(now)} against {duration(before)}"
        yield Figure(f"evaluate on {name} / the last release's", now / before, detail, at_most=1.1)
    detail = f"{driven / 3600:.1f} h in {duration(on_tables)}, {source}"
    yield Figure(
        "evaluate on CSVs, faster than real time", driven / on_tables, detail, at_least=1000
    )
    detail = f"{duration(on_bag)} against {duration(decoding)}"
    yield Figure("evaluate on a bag / rosbags decoding it", on_bag / decoding, detail, at_most=3)
