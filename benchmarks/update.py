"""All that the default `Forecaster` does for one forecast, against the last release."""

from __future__ import annotations

import json
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path

from benchmarks.drives import load_drives
from benchmarks.frame import Figure, duration, race
from benchmarks.last_release import last_release
from benchmarks.route_memory import save_full_memory, town_drive
from speedcast.signals import Sample

_WORKER = Path(__file__).with_name("update_worker.py")
_RELEASED_FIELDS = Sample._fields.index("yaw_rate") + 1


def run() -> Iterator[Figure]:
    drives, source = load_drives()
    one_lead = list(max(drives, key=lambda drive: len(drive.table)).samples())[:6000]
    with last_release() as release, tempfile.TemporaryDirectory() as folder:
        full = Path(folder, "full.adaptation")
        save_full_memory(full)
        for name, samples, adaptation, data in (
            ("one lead", one_lead, [], source),
            ("all signals and a full route memory", town_drive(), [full], "simulated"),
        ):
            new, old = Path(folder, "new.json"), Path(folder, "old.json")
            new.write_text(json.dumps(samples))
            old.write_text(json.dumps([sample[:_RELEASED_FIELDS] for sample in samples]))
            with ExitStack() as stack:
                ours = stack.enter_context(_worker([new, *adaptation], None))
                theirs = stack.enter_context(_worker([old], release))
                if ours.package == theirs.package:
                    raise RuntimeError(f"both sides imported {ours.package}")
                now, before = race(ours.drive, theirs.drive, rounds=15)
                now, before = now / ours.drive(), before / theirs.drive()
            detail = f"{duration(now)} against {duration(before)} a forecast, {data}"
            yield Figure(
                f"update with {name} / the last release's", now / before, detail, at_most=4
            )


class _Worker:
    def __init__(self, process: subprocess.Popen[str]) -> None:
        self._process = process
        self.package = process.stdout.readline()

    def drive(self) -> int:
        """Replay the samples once, and return the number of forecasts."""
        print(file=self._process.stdin, flush=True)
        return int(self._process.stdout.readline())


@contextmanager
def _worker(arguments: Sequence[Path], environment: dict[str, str] | None) -> Iterator[_Worker]:
    """Two versions of one package cannot share a process."""
    command, pipe = [sys.executable, _WORKER, *arguments], subprocess.PIPE
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, text=True, env=environment) as process:
        yield _Worker(process)
