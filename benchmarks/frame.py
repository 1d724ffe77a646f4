"""What the benchmarks share: a figure with its target, and fair timing."""

from __future__ import annotations

import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from contextlib import redirect_stdout
from dataclasses import dataclass
from importlib import import_module


@dataclass(frozen=True)
class Figure:
    """One result. `detail` holds the measurements that a ratio was taken from."""

    name: str
    value: float
    detail: str = ""
    at_least: float | None = None
    at_most: float | None = None
    unit: str = "x"

    @property
    def target(self) -> str:
        if self.at_least is not None:
            return f"at least {self.at_least:g} {self.unit}"
        return "" if self.at_most is None else f"at most {self.at_most:g} {self.unit}"

    @property
    def met(self) -> bool:
        high_enough = self.at_least is None or self.value >= self.at_least
        return high_enough and (self.at_most is None or self.value <= self.at_most)


def measure(name: str) -> list[Figure]:
    with redirect_stdout(sys.stderr):  # Keeps a peer's chatter out of the table.
        return list(import_module(f"benchmarks.{name}").run())


def race(*calls: Callable[[], object], rounds: int = 9, burst: float = 0.05) -> list[float]:
    """Median seconds that each call takes, after a warm-up.

    The calls take turns in bursts, so that a change in the machine's load hits them all alike.
    """
    for call in calls:
        call()
    times = [[_time_burst(call, burst) for call in calls] for _ in range(rounds)]
    return [statistics.median(column) for column in zip(*times, strict=True)]


def _time_burst(call: Callable[[], object], burst: float) -> float:
    count, elapsed, start = 0, 0.0, time.perf_counter()
    while count == 0 or elapsed < burst:
        call()
        count, elapsed = count + 1, time.perf_counter() - start
    return elapsed / count


def python(*arguments: object, environment: dict[str, str] | None = None) -> None:
    """Run a fresh Python, quietly unless it fails."""
    command = [sys.executable, *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, env=environment)
    if done.returncode:
        raise RuntimeError(done.stderr)


def duration(seconds: float) -> str:
    if seconds < 1e-3:
        return f"{seconds * 1e6:.1f} µs"
    return f"{seconds * 1e3:.2f} ms" if seconds < 0.1 else f"{seconds:.2f} s"
