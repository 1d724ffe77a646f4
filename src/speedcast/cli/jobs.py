"""Running independent tasks here, on several cores or on a Dask cluster, with equal results."""

from __future__ import annotations

import logging
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from speedcast.errors import SpeedcastError

log = logging.getLogger(__name__)

Result = TypeVar("Result")
Tasks = Mapping[str, Callable[[], Any]]
Report = tuple[Any, list[str]]

# Fitting seeds generators that a whole process shares, so a worker's threads must take turns.
_ONE_AT_A_TIME = threading.Lock()


class Failure(NamedTuple):
    """Stands in for the result of a task that went wrong."""

    task: str
    error: str


class Workers(NamedTuple):
    jobs: int = 1
    cluster: str | None = None
    """The address of a Dask scheduler."""

    @property
    def serial(self) -> bool:
        return self.jobs == 1 and self.cluster is None

    def locate(self, path: Path) -> Path:
        """`path` as a task must give it: a cluster's workers have their own working folder."""
        return path.absolute() if self.cluster else path

    def run(self, tasks: Mapping[str, Callable[[], Result]]) -> Iterator[Result | Failure]:
        """Yield the results in the order of `tasks`, whose keys name them in error messages."""
        for (result, notes), name in zip(self._reports(tasks), tasks, strict=True):
            for note in notes:
                log.warning("%s", note, extra={"task": name})
            yield result

    def _reports(self, tasks: Tasks) -> Iterator[Report]:
        if self.serial:
            return (_report(name, task) for name, task in tasks.items())
        return _on_cluster(tasks, self.cluster) if self.cluster else _on_cores(tasks, self.jobs)


class _Notes(logging.Handler):
    def __init__(self) -> None:
        super().__init__(logging.WARNING)
        self.messages: list[str] = []

    def emit(self, record: logging.LogRecord) -> None:
        self.messages.append(record.getMessage())


class _Suspects(_Notes):
    def emit(self, record: logging.LogRecord) -> None:
        if record.name == "speedcast.inputs.objects.object_list":  # It warns of nothing else.
            super().emit(record)
        elif finding := getattr(record, "suspect", None):
            self.messages.append(finding)


@contextmanager
def noting(*, quietly: bool = False, only_suspects: bool = False) -> Iterator[list[str]]:
    """Yield a list that fills with the warnings logged; `quietly` keeps them from going further."""
    logger, notes = logging.getLogger("speedcast"), _Suspects() if only_suspects else _Notes()
    before = logger.handlers, logger.propagate
    logger.handlers = [notes] if quietly else [*logger.handlers, notes]
    logger.propagate &= not quietly
    try:
        yield notes.messages
    finally:
        logger.handlers, logger.propagate = before


def _attempt(name: str, task: Callable[[], Result]) -> Result | Failure:
    try:
        return task()
    except SpeedcastError as error:
        return Failure(name, str(error))
    except Exception as error:  # Whatever one recording sets off, hours of other work are kept.
        return Failure(name, f"{name}: unexpected {type(error).__name__}: {error}")


def _report(name: str, task: Callable[[], Result]) -> Report:
    """The task's result with its warnings, since nobody watches a worker's terminal."""
    with _ONE_AT_A_TIME, noting(quietly=True) as notes:
        return _attempt(name, task), notes


def _on_cores(tasks: Tasks, jobs: int) -> Iterator[Report]:
    from concurrent.futures import BrokenExecutor

    from joblib import Parallel, delayed, effective_n_jobs

    jobs = max(min(effective_n_jobs(jobs), len(tasks)), 1)
    parallel = Parallel(jobs, return_as="generator", max_nbytes=None)
    try:
        yield from parallel(delayed(_report)(*task) for task in tasks.items())
    except BrokenExecutor as error:
        raise SpeedcastError("a worker was killed, perhaps for memory: lower --jobs") from error


def _on_cluster(tasks: Tasks, address: str) -> Iterator[Report]:
    from speedcast.cli.cluster import run_on_cluster

    calls = {name: partial(_report, name, task) for name, task in tasks.items()}
    for name, report in zip(tasks, run_on_cluster(calls, address), strict=True):
        yield (Failure(name, str(report)), []) if isinstance(report, SpeedcastError) else report
