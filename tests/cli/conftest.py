import json
import logging
import re

import numpy as np
import pytest
from click.testing import CliRunner

from speedcast.cli.main import main
from speedcast.demo.traffic import Road, simulate_drive
from speedcast.recordings.tables.writer import write_table


class Printed(str):
    """`in` also finds words across a wrapped line. Where one wraps depends on the paths in it."""

    def __contains__(self, words):
        return super().__contains__(words) or words in re.sub(r"\n +", " ", self)


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Run `speedcast` in an empty folder, and check its exit status."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(logging.getLogger("speedcast"), "handlers", [])

    def invoke(*arguments, status=0):
        result = CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)
        assert result.exit_code == status, result.output
        return Printed(result.output)

    return invoke


@pytest.fixture
def run_json(run, tmp_path):
    """Run a command with `--json`, and return what it wrote."""

    def invoke(*arguments, status=0):
        run(*arguments, "--json", "out.json", status=status)
        return json.loads((tmp_path / "out.json").read_text(), parse_constant=pytest.fail)

    return invoke


@pytest.fixture
def write_drive(tmp_path):
    """Write a simulated drive CSV: the ego repeats the lead's waves of speed 1.5 s later."""

    def write(name, seconds=60, period=25, start=0.0):
        time = np.arange(10 * seconds + 1) / 10
        ego_speed, lead_speed = (
            12 + 4 * np.sin(2 * np.pi * t / period) for t in (time - 1.5, time)
        )
        rel_speed = lead_speed - ego_speed
        table = np.c_[start + time, ego_speed, 20 + np.cumsum(rel_speed) / 10, rel_speed]
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        np.savetxt(path, table, "%.3f", ",", header="time,ego_speed,gap,rel_speed", comments="")
        return path

    return write


@pytest.fixture
def write_route(tmp_path):
    """Write a simulated drive CSV of a short town route, with every signal or all but some."""
    route = (Road(350, 13, turn=90, traffic=True), Road(250, 11, turn=-90), Road(150, 9, stop=1))

    def write(name, without=()):
        samples = simulate_drive(route, name)
        write_table((s._replace(**dict.fromkeys(without)) for s in samples), tmp_path / name)
        return tmp_path / name

    return write


@pytest.fixture
def quick_krauss(tmp_path):
    """The options for a short fit of `krauss`."""
    (tmp_path / "quick.yaml").write_text("krauss: {evaluations: 200, origins: 50}")
    return "--model", "krauss", "--preset", "quick.yaml"


@pytest.fixture
def short_simulation(monkeypatch):
    """Makes `speedcast simulate` write all its files, but of drives on two short roads."""
    route = (Road(150, 13, turn=90, traffic=True), Road(100, 9, stop=1))
    for name in ("FREEWAY", "TOWN"):
        monkeypatch.setattr(f"speedcast.demo.recordings.{name}", route)


@pytest.fixture(scope="session")
def cluster():
    """The address of a real Dask cluster on loopback, with its worker in another process."""
    from distributed import LocalCluster

    with LocalCluster(
        host="127.0.0.1",
        n_workers=1,
        threads_per_worker=2,
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
    ) as local:
        yield local.scheduler_address


@pytest.fixture(params=["jobs", "cluster"])
def in_parallel(request):
    """The options for each way of working in parallel."""
    if request.param == "jobs":
        return ["--jobs", 2]
    return ["--cluster", request.getfixturevalue("cluster")]
