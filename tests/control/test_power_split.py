"""The example controller, on recordings."""

import re
import runpy
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from click.testing import CliRunner
from hypothesis import given
from hypothesis import strategies as st

from speedcast.control.road_load import RoadLoad
from speedcast.demo.traffic import TOWN, simulate_drive
from speedcast.samples import Drive


@pytest.fixture(scope="module")
def example():
    return SimpleNamespace(**runpy.run_path(Path(__file__).parents[2] / "examples/power_split.py"))


@given(st.floats(-200, 200), st.floats(-200, 200), st.floats(0, 300), st.floats(0.1, 2))
def test_the_demand_is_met_within_the_capacitors_limits(example, wish, demand, charge, seconds):
    battery, after = example.split(wish, -0.02, demand, charge, seconds)
    assert 0 <= after <= 300
    assert battery + (charge - after) / seconds == pytest.approx(demand, abs=1e-9)


@pytest.mark.parametrize(
    ("widths", "factor"), [((0, 0), 1), ((1, 0), 1 + 2 / 2), ((0, 60), 1 + 4 * 3 / 4)]
)
def test_each_band_shifts_every_weight(example, widths, factor):
    gains, known = [(1, 2, 4)] * 9, (5.0, 10.0, np.full(10, 3.0), 2.0)
    wish, per_kj = example.wanted(gains, *known, np.array(widths))
    assert wish == pytest.approx(factor * (1 + 5 + 10 + 100 + 3 + 3 + 2 + 4))
    assert per_kj == pytest.approx(factor)


def test_it_spares_the_battery_on_a_recording(example, tmp_path):
    table = Drive.of("town", simulate_drive(TOWN, "split")).table[:, :2]
    np.savetxt(tmp_path / "a.csv", table, delimiter=",", header="time,ego_speed", comments="")
    output = CliRunner().invoke(example.main, [str(tmp_path)], catch_exceptions=False).output
    alone, helped = map(float, re.findall(r"([\d.]+) kW", output))
    assert helped < 0.8 * alone


def test_a_preview_knows_only_the_past(example):
    drive, car = Drive.of("town", simulate_drive(TOWN, "split")), RoadLoad()
    other = Drive("other", drive.table.copy())
    other.column("ego_speed")[1001:] *= 0.9
    known, changed = (
        example.seconds_of([each], example.forecasters("decay", car, False), car)[1:]
        for each in (drive, other)
    )
    for ours, theirs in zip(known, changed, strict=True):
        np.testing.assert_array_equal(ours[:101], theirs[:101])
        assert (ours[101] != theirs[101]).any()


@pytest.mark.slow
def test_remembered_roads_recover_much_of_what_foresight_gains(example):
    """The driver is a clockwork one, who does the same on every trip. There are several roads,
    because the gains would learn a single one by heart."""
    trips = [Drive.of(seed, simulate_drive(TOWN, seed)) for seed in ("split", "second", "third")]
    results = example.compare(trips * 4, trips, RoadLoad(mass=6000), carry_over=True)
    none, decay, adaptive, perfect = (power for _, power in results.values())
    assert perfect < adaptive < min(decay, none)
    assert none - adaptive > 0.45 * (none - perfect)
