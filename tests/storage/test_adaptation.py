"""No order of starts, switches, loads and saves loses what was learned."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from speedcast import Forecaster, SpeedcastError
from speedcast.demo.traffic import TOWN, simulate_drive
from speedcast.samples import Drive
from speedcast.signals import Sample
from speedcast.storage.archive import Archive, read_archive, write_archive

MODELS = st.sampled_from(["adaptive", "cs", "idm"])


@pytest.fixture(scope="module")
def table():
    drive = Drive.of("town", simulate_drive(TOWN, "adaptation"))
    speed = drive.column("ego_speed")
    accel = np.convolve(np.gradient(speed) * 10, np.ones(5) / 5, "same")
    drive.table[:, Sample._fields.index("power")] = 1e3 + (2200 * accel + 300) * speed
    return drive.table[:1500]


@pytest.fixture(scope="module")
def learned(table, tmp_path_factory):
    forecaster, path = Forecaster(), tmp_path_factory.mktemp("learned") / "car"
    list(forecaster.run(table))
    forecaster.save_adaptation(path)
    held = arrays(path)
    assert all(held[name].any() for name in ("power", "adaptive/correction", "adaptive/route"))
    return path


def arrays(path):
    return read_archive(path, "adaptation").arrays


def outputs(table, path):
    forecaster = Forecaster()
    assert forecaster.load_adaptation(path)
    return [(f.speed, f.upper, f.energy) for _, f in forecaster.run(table[:150])]


@pytest.mark.slow
def test_no_order_of_starts_and_switches_loses_anything(table, learned, tmp_path):
    expected, path = outputs(table, learned), tmp_path / "car"

    @settings(max_examples=12)
    @given(st.lists(st.lists(MODELS, min_size=1, max_size=3), min_size=1, max_size=3))
    def check(runs):
        path.write_bytes(learned.read_bytes())
        for first, *others in runs:
            forecaster = Forecaster(first)
            forecaster.load_adaptation(path)
            for model in others:
                forecaster.set_model(model)
            forecaster.save_adaptation(path)
        np.testing.assert_equal(outputs(table, path), expected)

    check()


def test_a_switch_there_and_back_needs_no_file(table, learned, tmp_path):
    forecaster = Forecaster()
    list(forecaster.run(table))
    forecaster.set_model("cs")
    forecaster.set_model("adaptive")
    forecaster.save_adaptation(tmp_path / "car")
    np.testing.assert_equal(outputs(table, tmp_path / "car"), outputs(table, learned))


def test_what_cs_learns_of_the_car_serves_adaptive(table, learned, tmp_path):
    forecaster, path = Forecaster("cs"), tmp_path / "car"
    list(forecaster.run(table))
    forecaster.save_adaptation(path)
    by_cs, forecaster = arrays(path), Forecaster()
    assert not forecaster.load_adaptation(path)
    forecaster.save_adaptation(path)
    car = [name for name in by_cs if "/" not in name]
    assert {"pedal", "power"} <= set(car)
    assert by_cs["pedal"].any()
    for name in car:
        np.testing.assert_array_equal(by_cs[name], arrays(learned)[name])
    np.testing.assert_array_equal(arrays(path)["pedal"], by_cs["pedal"])
    np.testing.assert_array_equal(arrays(path)["power"][0, :3], by_cs["power"][0, :3])
    np.testing.assert_array_equal(arrays(path)["cs/bands"], by_cs["cs/bands"])


def test_a_load_keeps_what_the_file_does_not_hold(learned, tmp_path):
    Forecaster("cs").save_adaptation(tmp_path / "nothing")
    forecaster = Forecaster("idm")
    for path in (learned, tmp_path / "nothing"):
        forecaster.load_adaptation(path)
    forecaster.save_adaptation(tmp_path / "both")
    before, after = arrays(learned), arrays(tmp_path / "both")
    for name in ("pedal", "adaptive/correction", "adaptive/route"):
        np.testing.assert_array_equal(after[name], before[name])
    np.testing.assert_array_equal(after["power"][0, :3], before["power"][0, :3])


@pytest.mark.parametrize(
    "name", ["pedal", "power", "power_history", "adaptive/correction", "adaptive/route"]
)
@pytest.mark.parametrize("spoil", [lambda a: a[..., 1:], lambda a: a * np.nan], ids=["cut", "nan"])
def test_a_damaged_part_is_named_and_changes_nothing(learned, tmp_path, name, spoil):
    held = arrays(learned)
    write_archive(tmp_path / "hurt", "adaptation", Archive({}, held | {name: spoil(held[name])}))
    forecaster = Forecaster()
    with pytest.raises(SpeedcastError, match=f"hurt: damaged.*'{name.split('/')[-1]}'"):
        forecaster.load_adaptation(tmp_path / "hurt")
    forecaster.save_adaptation(tmp_path / "after")
    Forecaster().save_adaptation(tmp_path / "fresh")
    assert (tmp_path / "after").read_bytes() == (tmp_path / "fresh").read_bytes()
