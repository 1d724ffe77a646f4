"""The sample files stand for what users have stored. Never regenerate them."""

import json
import zipfile
from pathlib import Path

import numpy as np
import pytest

from speedcast import Forecaster
from speedcast.signals import Sample
from speedcast.storage.archive import read_archive
from speedcast.storage.model_file import load_model, save_model

HERE = Path(__file__).parent
STORED = [
    (folder, kind)
    for folder in sorted(HERE.glob("version_*"))
    for kind in json.loads((folder / "forecasts.json").read_text())
]


def samples(version):
    """Each version has the signals that came with it."""
    for t in np.arange(0, 6, 0.1):
        sample = Sample(t, 15 + 0.3 * t, gap=30.0, rel_speed=0.0)
        if version >= 2:
            north = 48 + (15 * t + 0.15 * t * t) / 111_195
            more = {"accel_pedal": 0.3, "lead2_gap": 70 - t, "lead2_rel_speed": -1.0}
            sample = sample._replace(latitude=north, longitude=11.0, **more)
        yield sample._replace(ego_accel=0.3, brake=0.0) if version >= 3 else sample


def last_forecast(folder, kind):
    version = int(folder.name.removeprefix("version_"))
    forecaster = Forecaster(folder / f"{kind}.model")
    if kind == "adaptive" or version >= 3:
        assert forecaster.load_adaptation(folder / "adaptive.adaptation")
    if version >= 3:
        forecaster.set_route([(47.999, 11.0), (48.002, 11.0), (48.002, 11.01)])
    return [f for sample in samples(version) if (f := forecaster.update(*sample))][-1]


@pytest.mark.parametrize(("folder", "kind"), STORED, ids=lambda part: getattr(part, "name", part))
def test_files_of_every_format_version_open_whole(folder, kind):
    last = last_forecast(folder, kind)
    expected = json.loads((folder / "forecasts.json").read_text())[kind]
    np.testing.assert_allclose([last.lower, last.speed, last.upper], expected, atol=0.02)


def test_a_stored_power_model_is_the_car_that_taught_it():
    forecaster = Forecaster("cs")
    forecaster.load_adaptation(HERE / "version_3/adaptive.adaptation")
    cruising = [forecaster.update(k / 5, 14.0) for k in range(300)][-1]
    # The car drew 3 kW, and pulled with 400 N at an efficiency of 0.8.
    assert cruising.energy.power[0] == pytest.approx(3e3 + 400 * 14 / 0.8, rel=0.05)


@pytest.mark.parametrize("model", ["adaptive", "cs", HERE / "version_1/adaptive.model"])
@pytest.mark.parametrize("version", [1, 2, 3])
def test_an_old_adaptation_keeps_all_that_it_had_learned(tmp_path, model, version):
    forecaster, path = Forecaster(model), HERE / f"version_{version}/adaptive.adaptation"
    forecaster.load_adaptation(path)
    forecaster.save_adaptation(tmp_path / "new")
    old, new = (read_archive(each, "adaptation").arrays for each in (path, tmp_path / "new"))
    old = {name.removeprefix("adaptive/"): array for name, array in old.items()}
    assert all(array.any() for array in old.values())
    width = old["correction"].shape[-1]
    kept = {name.removeprefix("adaptive/"): array for name, array in new.items()}
    kept["bands"] = kept["bands"][: len(old["bands"])]
    kept["correction"] = kept["correction"][:, :, [*range(width), -2, -1], :width]
    if version >= 3:  # A new drive forgets the hill, and how sure it was of the auxiliary load.
        old["power"], kept["power"] = (each["power"][:2, :7] for each in (old, kept))
    np.testing.assert_equal({name: kept[name] for name in old}, old)


@pytest.mark.parametrize(("preset", "safeguards"), [("default", True), ("lefevre", False)])
def test_an_old_model_of_a_papers_preset_stays_the_papers(tmp_path, preset, safeguards):
    with (
        zipfile.ZipFile(HERE / "version_1/idm.model") as old,
        zipfile.ZipFile(tmp_path / "old.model", "w") as new,
    ):
        header = json.loads(old.read("header.json")) | {"fitted_on": {"preset": preset}}
        new.writestr("header.json", json.dumps(header))
    save_model(load_model(tmp_path / "old.model"), tmp_path / "new.model")
    assert load_model(tmp_path / "new.model").safeguards is safeguards
