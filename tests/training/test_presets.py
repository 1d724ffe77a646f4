from importlib import import_module

import numpy as np
import pytest

from speedcast import SpeedcastError
from speedcast.storage import bundled
from speedcast.storage.yaml_file import read_yaml
from speedcast_training.data import following
from speedcast_training.fit import fit
from speedcast_training.fitters.network import Settings
from speedcast_training.presets import load_settings
from speedcast_training.registry import FITTERS


@pytest.mark.parametrize("target", ["accel", "speed", "gap"])
@pytest.mark.parametrize(
    ("name", "preset"),
    [("gmr", "lefevre"), ("rbf", "lefevre"), ("krr", "shahid"), ("lstm", "shahid"),
     ("gbrt", "dabiri"), ("conv-lstm", "yang"), ("frnn", "yang")],
)  # fmt: skip
def test_the_papers_settings_fit_each_target(quickly, follower, linear_law, name, preset, target):
    drive = follower(linear_law, 100)
    run = following.longest_run(drive)[:300]
    driven = following.simulate(quickly(name, [drive], target=target, preset=preset), run)
    assert driven.gap[0] == run.gap[0]
    assert np.isfinite(driven.gap).all()
    assert np.ptp(driven.ego_speed) > 0


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("lstn: {}", "did you mean 'lstm'"),
        ("gmr: {stepz: 3}", "gmr.stepz.*did you mean 'steps'"),
        ("gmr: {inputs: {gapp: [0]}}", "did you mean 'gap'"),
        ("gmr: {steps: -1}", "gmr.steps"),
        ("gmr: {add_inputs: {brak: [0]}}", "unknown feature 'brak'"),
        ("gmr: {add_inputs: [gap]}", "gmr.add_inputs: expected"),
    ],
)
def test_a_wrong_preset_is_refused_with_the_cause(simulated, tmp_path, text, message):
    (tmp_path / "mine.yaml").write_text(text)
    with pytest.raises(SpeedcastError, match=f"mine.yaml.*{message}"):
        fit("gmr", simulated, preset=tmp_path / "mine.yaml")


def test_a_preset_adds_inputs_without_repeating_the_defaults():
    schema = import_module("speedcast_training.fitters.gmr").Settings
    more = {"add_inputs": {"brake_pressed": [0], "closing": [0, 3]}}
    usual, added = (load_settings(schema, "gmr", None, each).inputs for each in ({}, more))
    assert added == usual | {"brake_pressed": [0], "closing": [*usual["closing"], 3]}
    more = {"add_features": ["brake_pressed", "closing"]}
    usual, added = (load_settings(Settings, "lstm", None, each).features for each in ({}, more))
    assert list(added) == [*usual, "brake_pressed"]


def test_overrides_win_over_the_preset_and_the_preset_over_the_defaults():
    assert load_settings(Settings, "lstm", None, {}).window != 5
    settings = load_settings(Settings, "lstm", "shahid", {"units": 7})
    assert (settings.units, settings.window) == (7, 5)


@pytest.mark.parametrize("preset", ["lefevre", "shahid", "yang", "dabiri"])
def test_a_papers_models_run_without_safeguards(preset):
    for kind in read_yaml(bundled.PRESETS / f"{preset}.yaml"):
        schema = import_module(f"speedcast_training.fitters.{FITTERS[kind]}").Settings
        assert not load_settings(schema, kind, preset, {}).safeguards, kind
        assert load_settings(schema, kind, None, {}).safeguards, kind
