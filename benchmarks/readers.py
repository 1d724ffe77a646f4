"""Each reader's processor time and memory on a simulated drive, and on one ten times as long."""

from __future__ import annotations

import re
import tempfile
import time
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path

import numpy as np

from benchmarks.frame import Figure, duration
from speedcast.inputs.profile.schema import parse_profile
from speedcast.recordings.drives import read_samples

ROWS = 20_000
_DBC = 'VERSION ""\nBO_ 256 MOTION: 2 CAR\n SG_ SPEED : 0|16@1+ (0.01,0) [0|0] "m/s" X\n'
_FROM_CAN = {"ego_speed": {"dbc": "car.dbc", "message": "MOTION", "signal": "SPEED"}}
_LEAST_MEGABYTES = 2.0
"""Less growth than this is the allocator's noise."""

Columns = dict[str, np.ndarray]


def _text(header: str, line: str, path: Path, columns: Columns, end: str = "") -> None:
    with path.open("w") as file:
        file.write(header)
        for t, v in zip(*(column.tolist() for column in columns.values()), strict=True):
            clock = f"{t // 3600:02.0f}:{t // 60 % 60:02.0f}:{t % 60:06.3f}"
            data = round(100 * v).to_bytes(2, "little").hex(" ")
            fields = {"t": t, "ms": 1e3 * t, "clock": clock, "v": v, "data": data}
            file.write(line.format(**fields, hhmmss=clock.replace(":", "")) + "\n")
        file.write(end)


def _parquet(path: Path, columns: Columns) -> None:
    import pyarrow.parquet

    pyarrow.parquet.write_table(pyarrow.table(columns), path)


def _workbook(path: Path, columns: Columns) -> None:
    from openpyxl import Workbook

    book = Workbook(write_only=True)
    sheet = book.create_sheet()
    for row in (list(columns), *np.column_stack(list(columns.values())).tolist()):
        sheet.append(row)
    book.save(path)


def _matlab(path: Path, columns: Columns) -> None:
    from scipy.io import savemat

    savemat(path, columns, appendmat=False, do_compression=True)


def _matlab_7_3(path: Path, columns: Columns) -> None:
    import h5py

    with h5py.File(path, "w", userblock_size=512) as file:
        file.update(columns)
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")


def _mdf(path: Path, columns: Columns, raw: bool) -> None:
    from asammdf import MDF, Signal

    signal = Signal(columns["ego_speed"], columns["time"], name="ego_speed")
    if raw:
        data = np.round(100 * columns["ego_speed"]).astype("<u2").view("u1").reshape(-1, 2)
        kinds = [("CAN_DataFrame.ID", "<u4"), ("CAN_DataFrame.DataBytes", "u1", (2,))]
        frames = np.rec.fromarrays([np.full(len(data), 256), data], kinds)
        signal = Signal(frames, columns["time"], name="CAN_DataFrame")
    with MDF() as mdf:
        mdf.append([signal])
        mdf.save(path).rename(path)


_TABLES: dict[str, Callable[[Path, Columns], None]] = {
    "CSV with dates": partial(_text, "time,ego_speed\n", "05/03/2024 {clock},{v}"),
    "long-form CSV": partial(_text, "time,pid,value\n", "{t},ego_speed,{v}\n{t},rpm,900"),
    "Parquet": _parquet,
    "xlsx": _workbook,
    "MATLAB 5": _matlab,
    "MATLAB 7.3": _matlab_7_3,
    "MDF channels": partial(_mdf, raw=False),
    "VBOX": partial(
        _text, "[column names]\ntime lat long velocity\n[data]\n", "{hhmmss} 0.0 0.0 {v:.2f}"
    ),
    "NMEA": partial(_text, "", "$GPRMC,{hhmmss},A,0000.0,N,00000.0,E,{v:.2f},0,050324,,"),
    "GPX": partial(
        _text,
        '<gpx version="1.0"><trk><trkseg>\n',
        '<trkpt lat="0" lon="0"><time>2024-03-05T{clock}Z</time><speed>{v:.2f}</speed></trkpt>',
        end="</trkseg></trk></gpx>",
    ),
}
_LOGS: dict[str, Callable[[Path, Columns], None]] = {
    "MDF frames": partial(_mdf, raw=True),
    "ASC": partial(_text, "base hex timestamps relative\n", "0.1 1 100 Rx d 2 {data}"),
    "TRC": partial(_text, ";$FILEVERSION=1.1\n", "1) {ms:.1f} Rx 0100 2 {data}"),
    "candump's screen output": partial(_text, "", " ({t:.6f}) can0 100 [2] {data}"),
    "frames in a CSV": partial(_text, "time,id,data\n", "{t},0x100,{data}"),
}


def _peak_megabytes() -> float:
    return int(re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0]) / 1024


def _read(paths: list[Path], keys: dict[str, object]) -> list[tuple[float, float]]:
    """Seconds, and the growth of peak memory, for each file after the first, which warms up."""
    profile = parse_profile(keys, folder=paths[0].parent)
    results = []
    for path in paths:
        start = time.process_time()
        deque(read_samples(path, profile), maxlen=0)
        results.append((time.process_time() - start, _peak_megabytes()))
    return [(seconds, peak - results[0][1]) for seconds, peak in results[1:]]


def run() -> Iterator[Figure]:
    growth, detail = max(_growths())
    title = f"the worst of {len(_TABLES | _LOGS)} readers, {10 * ROWS:,} rows / {ROWS:,}"
    yield Figure(title, growth, detail, at_most=15)


def _growths() -> Iterator[tuple[float, str]]:
    """For each reader, the larger of its growths in time and in memory, and the figures."""
    for name, write in (_TABLES | _LOGS).items():
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, "car.dbc").write_text(_DBC)
            paths = []
            for rows in (100, ROWS, 10 * ROWS):
                seconds = np.arange(rows) / 10
                paths.append(Path(folder, f"{rows}.dat"))
                write(paths[-1], {"time": seconds, "ego_speed": 15 + 5 * np.sin(seconds / 9)})
            with ProcessPoolExecutor(1, get_context("spawn")) as process:
                keys = _FROM_CAN if name in _LOGS else {}
                (short, little), (long, much) = process.submit(_read, paths, keys).result()
        detail = f"{duration(long)} and {much:.0f} MB against {duration(short)} and {little:.0f} MB"
        yield max(long / short, much / max(little, _LEAST_MEGABYTES)), f"{name}: {detail}"
