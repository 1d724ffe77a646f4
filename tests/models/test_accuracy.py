"""The shipped models on the public test drives."""

from functools import cache

import numpy as np
import pytest

from speedcast import Forecaster
from speedcast.control.warning import CollisionWarning
from speedcast.evaluation.replay import replay
from speedcast.evaluation.scores import score_model
from speedcast.samples import Drive
from speedcast.storage.model_file import load_model
from speedcast_training.data import faults
from speedcast_training.fit import fit
from speedcast_training.release.cases import (
    CASES,
    OPTIONAL,
    routes_of_every_kind,
    under_radar_fault,
    without,
)
from speedcast_training.release.public_data import drives_in, routed_drives_in

BY_NAME = {(case.drives, case.signals): case for case in CASES}


@cache
def scored(drives, signals, data, model="adaptive"):
    return BY_NAME[drives, signals].score(model, data)


def warnings_in(drives):
    on = (replay(Forecaster("cs"), drive, CollisionWarning()).warning for drive in drives)
    return sum((np.diff(warning.astype(int), prepend=0) > 0).sum() for warning in on)


def test_the_baselines_match_the_reference_figures(data):
    drives = drives_in(data, "i24/test")
    score = score_model("decay", drives)
    assert score.cs_mae.mean() == pytest.approx(0.960, rel=0.01)
    assert score.mean_mae <= 0.79
    assert score.decay_mae == pytest.approx(score.mae, abs=1e-9)  # The tests below rely on it.


def test_idm_fitted_on_the_training_drives(data):
    file = fit("idm", drives_in(data, "i24/train"), overrides={"evaluations": 600}, calibrate=False)
    assert score_model(file, drives_in(data, "i24/test")).mean_mae <= 0.77


@pytest.mark.parametrize(
    ("drives", "signals", "most"),
    [
        ("i24/test", "lead", 0.74),
        ("ngsim/test", "lead", 0.675),
        ("platoons/ngsim_test", "lead and second lead", 0.54),
        ("platoons/ngsim_test", "second lead half the time", 0.61),
        ("town/tum/test", "pedal", 0.80),
        ("town/kit/test", "pedal, at 1 Hz", 0.85),
        ("town/commute/test", "position, learning carried over", 0.68),
        ("town/commute/test", "route, every trip from nothing", 0.75),
        ("town/commute/test", "route, learning carried over", 0.655),
        ("town/kia/test", "brake, carried over", 0.855),
        ("town/kia/test", "accelerometer, carried over", 0.853),
        ("town/kia/test", "accelerometer, pedal and brake, carried over", 0.825),
    ],
)
def test_the_default_on_roads_that_it_has_never_seen(data, drives, signals, most):
    score = scored(drives, signals, data)
    assert score.ratio <= most
    assert (score.mae <= score.decay_mae).all()
    assert score.coverage == pytest.approx([0.9] * 10, abs=0.03)


@pytest.mark.parametrize(("series", "most"), [("napoli", 0.78), ("jiang", 0.62)])
def test_quick_and_close_following(data, series, most):
    assert scored(f"shahid2024/{series}.csv", "lead", data).ratio <= most


def test_the_scores_in_the_model_file_are_todays(data):
    score = scored("i24/test", "lead", data)
    assert score.ratio == pytest.approx(
        load_model("adaptive").scores["i24/test"]["ratio"], abs=2e-3
    )
    assert score.interval_ratio <= 0.75


def test_position_costs_nothing_on_a_road_never_driven(data):
    drives = drives_in(data, "town/commute/test")[::5]
    alone = map(without(faults.POSITION), drives)
    assert score_model("adaptive", drives).ratio <= score_model("adaptive", alone).ratio + 0.005


@pytest.mark.parametrize("name", ["gmr", "rbf", "lstm"])
def test_learned_models_beat_decay_away_from_their_training_roads(data, name):
    assert score_model(name, drives_in(data, "ngsim/test")[::4]).decay_ratio < 0.85
    assert score_model(name, drives_in(data, "i24/test")[::6]).decay_ratio < 1


@pytest.mark.parametrize("name", ["idm", "lstm"])
def test_other_models_gain_from_the_second_lead(data, name):
    drives = drives_in(data, "platoons/ngsim_test")[::4]
    alone = [drive.without(*faults.LEAD2) for drive in drives]
    assert score_model(name, drives).ratio <= 0.95 * score_model(name, alone).ratio


def test_a_faulty_radar_is_no_worse_than_none_and_hardly_warns(data):
    blind, _ = under_radar_fault(without(faults.LEAD), data)
    results = {name: under_radar_fault(fault, data) for name, fault in faults.RADAR_FAULTS.items()}
    excess = {name: score.ratio - blind.ratio for name, (score, _) in results.items()}
    # Readings that agree with each other show their fault only in the outcomes, which takes time.
    assert excess.pop("another car's readings") <= 0.025
    assert {name: cost for name, cost in excess.items() if cost > 0.015} == {}
    assert sum(warnings for _, warnings in results.values()) <= 9


@pytest.mark.parametrize("signal", OPTIONAL)
def test_a_faulty_optional_signal_is_no_worse_than_none(data, signal):
    case, signals = OPTIONAL[signal]
    drives = drives_in(data, case.drives)[: None if signal == "second lead" else 3]
    drives = [drive.without("power") for drive in drives]  # It is slow, and moves no speed.
    drives = list(map(case.change, drives)) if case.change else drives
    absent = score_model("adaptive", map(without(signals), drives), case.carry_over).ratio
    for fault in (faults.frozen(signals), faults.shuffled(signals), faults.late(signals)):
        assert score_model("adaptive", map(fault, drives), case.carry_over).ratio <= absent + 0.015


def test_a_random_or_frozen_brake_costs_next_to_nothing(data):
    case, brake = OPTIONAL["brake"]
    absent = scored(case.drives, "speed at 1 Hz, carried over", data).ratio
    for fault in (faults.frozen(brake), faults.shuffled(brake)):
        assert case.then(fault).score("adaptive", data).ratio <= absent + 0.004


def test_a_wrong_route_does_no_harm_and_a_roughly_drawn_one_still_helps(data):
    kinds = routes_of_every_kind(routed_drives_in(data, "town/commute/test")[::10])
    del kinds["sound"]  # It has its own limit, on all the drives.
    ratios = {kind: score_model("adaptive", drives).ratio for kind, drives in kinds.items()}
    for kind in ("reversed", "the next trip's"):
        assert ratios[kind] <= ratios["none"] + 0.01
    for kind in ("as a map draws it", "simplified to 10 m", "with the position 10 m off"):
        assert ratios[kind] <= ratios["none"] - 0.04


def test_a_real_camera_does_no_harm(data):
    poor = "camera", "a poor lead", data
    assert scored(*poor).ratio <= scored(*poor, "decay").ratio + 0.01
    assert warnings_in(drives_in(data, "camera")) <= 1


def test_dropped_and_jittered_samples_cost_little(data):
    rng, drives, rough = np.random.default_rng(0), drives_in(data, "i24/test"), []
    for drive in drives:
        table = drive.table[rng.random(len(drive.table)) > 0.1]
        table[:, 0] += rng.uniform(-0.05, 0.05, len(table))
        rough.append(Drive(drive.name, table))
    assert (
        score_model("adaptive", rough).mean_mae < 1.05 * scored("i24/test", "lead", data).mean_mae
    )
