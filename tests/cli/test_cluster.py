"""A real Dask scheduler and worker on loopback, which the tests end while tasks wait."""

import json
import subprocess
import sys
import time
from functools import partial
from unittest.mock import Mock

import pytest

from speedcast.cli import cluster
from speedcast.cli.jobs import Failure, Workers

pytestmark = pytest.mark.slow


@pytest.fixture
def dask(tmp_path):
    """Start `dask scheduler` or `dask worker`."""
    started, file = [], tmp_path / "scheduler.json"

    def start(role):
        options = ["--port", "0"] if role == "scheduler" else ["--no-nanny", "--nthreads", "1"]
        options += ["--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0", "--no-dashboard"]
        command = [sys.executable, "-m", f"distributed.cli.dask_{role}", "--scheduler-file", file]
        started.append(subprocess.Popen([*command, *options], stderr=subprocess.DEVNULL))
        while not (file.exists() and file.read_text().endswith("}")):
            assert started[-1].poll() is None
            time.sleep(0.05)
        start.address = json.loads(file.read_text())["address"]
        return started[-1]

    yield start
    for process in started:
        process.kill()
        process.wait()


def two_tasks(address, gate):
    """The second waits for the file `gate`; this returns once the first is done."""

    def wait(first):
        while not (gate if not first else gate.parent).exists():
            time.sleep(0.05)
        return first

    results = Workers(cluster=address).run({"a": partial(wait, True), "b": partial(wait, False)})
    assert next(results) is True
    return results


@pytest.mark.parametrize(
    ("role", "cause"),
    [("worker", "lost its last worker"), ("scheduler", "lost the Dask scheduler")],
)
def test_a_lost_cluster_fails_the_rest_and_says_why(dask, tmp_path, monkeypatch, role, cause):
    processes = {name: dask(name) for name in ("scheduler", "worker")}
    results = two_tasks(dask.address, tmp_path / "never")
    monkeypatch.setattr(cluster, "_PATIENCE", 2.0)
    processes[role].kill()
    (failure,) = results
    assert isinstance(failure, Failure)
    assert cause in failure.error
    assert "1 of 2 tasks not done" in failure.error


def test_a_worker_that_is_lost_before_the_first_poll_is_not_waited_for_for_ever(monkeypatch):
    monkeypatch.setattr(cluster, "_PATIENCE", 0.0)
    client = Mock(status="running")
    client.submit.side_effect = [Mock(done=partial(bool, done), cancelled=bool) for done in (1, 0)]
    client.nthreads.side_effect = [{}] * 3
    with pytest.raises(ConnectionError, match="lost its last worker"):
        list(cluster._as_finished(client, {"a": int, "b": int}, "here"))


def test_a_task_that_fails_on_its_worker_is_not_waited_for(dask, tmp_path):
    dask("scheduler"), dask("worker")
    tasks = {"a": (tmp_path / "absent").read_text, "b": partial(abs, -2)}
    failure, result = cluster.run_on_cluster(tasks, dask.address)
    assert ("a: failed on the cluster" in str(failure), result) == (True, 2)


def test_a_worker_that_comes_back_finishes_the_run(dask, tmp_path, caplog):
    _, worker = dask("scheduler"), dask("worker")
    results = two_tasks(dask.address, tmp_path / "gate")
    worker.kill()
    worker.wait()
    (tmp_path / "gate").touch()
    dask("worker")
    assert list(results) == [False]
    assert "lost its last worker; waiting" in caplog.text
