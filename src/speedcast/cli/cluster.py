"""Running tasks on a Dask cluster, which may lose its workers or its scheduler meanwhile."""

from __future__ import annotations

import asyncio
import logging
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import CancelledError
from contextlib import suppress
from itertools import count
from math import inf
from time import monotonic, sleep
from typing import Any

from speedcast.errors import SpeedcastError

log = logging.getLogger(__name__)

Tasks = Mapping[str, Callable[[], Any]]

_CONNECT_SECONDS = 10
_POLL_SECONDS = 0.2
_PATIENCE = 30.0  # s: a supervisor restarts a worker in less, and a live scheduler answers.
_NO_ANSWER = (OSError, asyncio.TimeoutError, CancelledError)


def run_on_cluster(tasks: Tasks, address: str) -> Iterator[Any]:
    """Yield the results in order, with a `SpeedcastError` for each that the cluster lost."""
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
    # Dask logs a lost connection with tracebacks, in which the one line that matters would drown.
    for logger in ("distributed", "distributed.client"):
        logging.getLogger(logger).setLevel(logging.CRITICAL)
    results: dict[str, Any] = {}
    names = deque(tasks)
    try:
        for name, result in _as_finished(client, tasks, address):
            results[name] = result
            while names and names[0] in results:
                yield results.pop(names.popleft())
    except ConnectionError as error:
        failure = f"{address}: {error}; {len(names) - len(results)} of {len(tasks)} tasks not done"
        yield from (results.get(name, SpeedcastError(failure)) for name in names)
    finally:
        with suppress(*_NO_ANSWER):
            client.close(timeout=_CONNECT_SECONDS)


def _as_finished(client: Any, tasks: Tasks, address: str) -> Iterator[tuple[str, Any]]:
    """Fetch each result as soon as it is there, since it would be lost with its worker."""
    futures = {
        name: client.submit(task, pure=False, priority=-number)  # Dask breaks ties as it likes.
        for number, (name, task) in enumerate(tasks.items())
    }
    staffed, give_up = False, inf
    for poll in count():
        for name, future in list(futures.items()):
            if future.done() and not future.cancelled():
                try:
                    result = future.result(timeout=_PATIENCE)
                except Exception as error:  # The task kills workers, or they lack this package.
                    if isinstance(error, _NO_ANSWER) and future.status != "error":
                        continue  # The cluster is at fault, and not the task.
                    result = SpeedcastError(f"{name}: failed on the cluster: {error}")
                del futures[name]
                staffed = True
                yield name, result
        if not futures:
            return
        try:
            if client.status != "running" or any(f.cancelled() for f in futures.values()):
                raise ConnectionError
            workers = client.nthreads(callback_timeout=_PATIENCE)
        except (*_NO_ANSWER, RuntimeError) as error:
            raise ConnectionError("lost the Dask scheduler, or it was restarted") from error
        if workers:
            give_up = inf
        elif staffed:
            log.warning("%s lost its last worker; waiting %g s for another", address, _PATIENCE)
            give_up = monotonic() + _PATIENCE
        elif not poll:
            log.warning("%s has no workers yet; waiting for one", address)
        elif monotonic() > give_up:
            raise ConnectionError("the cluster lost its last worker, and no other came")
        staffed = bool(workers)
        sleep(_POLL_SECONDS)
