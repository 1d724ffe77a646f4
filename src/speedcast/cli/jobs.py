"""Running independent tasks here, on several cores or on a Dask cluster, with equal results."""

from __future__ import annotations

import logging
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from speedcast.cli.notes import noting
from speedcast.errors import SpeedcastError

log = logging.getLogger(__name__)

Result = TypeVar("Result")
Report = tuple[Any, list[str]]

_CONNECT_SECONDS = 10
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
        if self.serial:
            yield from (_attempt(name, task) for name, task in tasks.items())
            return
        reports = _on_cluster(tasks, self.cluster) if self.cluster else _on_cores(tasks, self.jobs)
        for result, notes in reports:
            for note in notes:
                log.warning("%s", note)
            yield result


def _attempt(name: str, task: Callable[[], Result]) -> Result | Failure:
    try:
        return task()
    except SpeedcastError as error:
        return Failure(name, str(error))
    except Exception as error:  # Whatever one recording sets off, hours of other work are kept.
        return Failure(name, f"{name}: unexpected {type(error).__name__}: {error}")


def _attempt_remotely(name: str, task: Callable[[], Result]) -> Report:
    """Also bring the task's warnings back, since nobody watches a worker's terminal."""
    with _ONE_AT_A_TIME, noting(quietly=True) as notes:
        return _attempt(name, task), notes


def _on_cores(tasks: Mapping[str, Callable[[], Result]], jobs: int) -> Iterator[Report]:
    from concurrent.futures import BrokenExecutor

    from joblib import Parallel, delayed, effective_n_jobs

    jobs = max(min(effective_n_jobs(jobs), len(tasks)), 1)
    parallel = Parallel(jobs, return_as="generator", max_nbytes=None)
    try:
        yield from parallel(delayed(_attempt_remotely)(*task) for task in tasks.items())
    except BrokenExecutor as error:
        raise SpeedcastError("a worker was killed, perhaps for memory: lower --jobs") from error


def _on_cluster(tasks: Mapping[str, Callable[[], Result]], address: str) -> Iterator[Report]:
    try:
        import distributed
    except ImportError as error:
        raise SpeedcastError("--cluster needs Dask: install the extra 'cluster'") from error
    dask: Any = distributed
    try:
        dask.comm.resolve_address(address)  # A client given a malformed one hangs as it closes.
        client = dask.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise SpeedcastError(f"{address}: cannot reach a Dask scheduler: {error}") from error
    with closing(client):
        if not client.nthreads():
            log.warning("%s has no workers yet; waiting for one", address)
        futures = [client.submit(_attempt_remotely, *task, pure=False) for task in tasks.items()]
        for name, future in zip(tasks, futures, strict=True):
            try:
                yield future.result()
            except Exception as error:  # The worker died, or lacks this package.
                yield Failure(name, f"{name}: failed on the cluster: {error}"), []
