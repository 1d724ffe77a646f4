"""`predict --energy`, and how `evaluate` scores the energy and the scenarios."""

from pathlib import Path

import numpy as np
import pytest

from speedcast import Forecaster
from speedcast.control.road_load import RoadLoad
from speedcast.inputs.profile.schema import load_profile
from speedcast.recordings.drives import read_drive

TIME = np.arange(1501) / 10
SPEED = 14 + 5 * np.sin(TIME / 4) + 3 * np.sin(TIME / 11)
WORK = (1500 * np.gradient(SPEED, TIME) + 150 + 0.4 * SPEED**2) * SPEED
POWER = 3000 + np.where(WORK > 0, WORK / 0.85, WORK * 0.6)
ORIGINS = np.arange(4, 141)
TOTALS = ("net", "net_lower", "net_upper", "traction", "recoverable", "peak_power")


def write(name, power=POWER):
    table = np.c_[TIME, SPEED, np.broadcast_to(power, TIME.shape)]
    np.savetxt(name, table, "%.4f", ",", header="time,ego_speed,power", comments="")
    return name


def made(name, **options):
    table = read_drive(Path(name), load_profile(None)).table
    return [forecast for _, forecast in Forecaster(**options).run(table)]


def test_the_columns_are_pythons_for_the_profiles_car(run):
    Path("car.yaml").write_text("road_load: {mass: 900}")
    run("predict", write("a.csv", np.nan), "--energy", "--vehicle", "car.yaml", "--out", "out")
    rows = np.genfromtxt("out/a.csv", delimiter=",", names=True)
    names = (*(f"power_{second}s" for second in range(1, 11)), *TOTALS)
    assert rows.dtype.names[-19:] == ("warning_ready", *names, "gap", "lead_speed")
    energies = (forecast.energy for forecast in made("a.csv", road_load=RoadLoad(mass=900)))
    expected = [[*each.power, *(getattr(each, name) for name in TOTALS)] for each in energies]
    np.testing.assert_allclose(np.transpose([rows[name] for name in names]), expected, atol=0.001)


def test_energy_figures_agree_with_those_worked_out_from_the_forecasts(run, run_json):
    summary = run_json("evaluate", write("a.csv"))
    energies = [forecast.energy for forecast in made("a.csv")[20:701:5]]
    seconds = ((POWER[1:] + POWER[:-1]) / 2).reshape(-1, 10).mean(axis=1)
    watts = seconds[ORIGINS[:, None] + np.arange(10)]
    truths = {
        "power": watts,
        "net": watts.sum(axis=1),
        "traction": watts.clip(min=0).sum(axis=1),
        "recoverable": -watts.clip(max=0).sum(axis=1),
        "peak_power": watts.clip(min=0).max(axis=1),
    }
    figures = summary["models"]["adaptive"]["energy"]
    for name, truth in truths.items():
        error = np.array([getattr(each, name) for each in energies]) - truth
        found = [figures[name][key] for key in ("mae", "bias", "measured")]
        assert found == pytest.approx([np.abs(error).mean(), error.mean(), truth.mean()], abs=0.1)
    covered = [
        e.net_lower <= net <= e.net_upper for e, net in zip(energies, truths["net"], strict=True)
    ]
    assert figures["net"]["coverage"] == pytest.approx(np.mean(covered))
    past = np.array([10 * seconds[max(origin - 60, 0) : origin].mean() for origin in ORIGINS])
    baseline = summary["energy"]["last_minute"]["net"]["mae"]
    assert baseline == pytest.approx(np.abs(past - truths["net"]).mean(), abs=0.1)
    assert "against the measured power" in run("evaluate", "a.csv", "--details")


def test_scenario_figures_agree_with_their_definitions(run_json):
    figures = run_json("evaluate", write("a.csv", np.nan))["models"]["adaptive"]["scenarios"]
    crps, mae, covered = [], [], []
    for origin, forecast in zip(ORIGINS[::2], made("a.csv")[20:701:10], strict=True):
        paths, actual = forecast.scenarios, SPEED[10 * origin :: 10][:11]
        apart = np.abs(paths[:, None] - paths).mean(axis=(0, 1))
        crps.append(np.abs(paths - actual[1:]).mean(axis=0) - apart / 2)
        mae.append(np.abs(forecast.speed - actual[1:]))
        distances = paths.sum(axis=1) + (forecast.state.ego_speed - paths[:, -1]) / 2
        least, most = np.quantile(distances, [0.05, 0.95])
        covered.append(least <= (actual[1:] + actual[:-1]).sum() / 2 <= most)
    assert figures["crps"] == pytest.approx(np.mean(crps, axis=0), abs=1e-4)
    assert figures["crps_ratio"] == pytest.approx(np.mean(crps) / np.mean(mae), abs=1e-4)
    assert 0.3 < np.mean(covered) < 1
    assert figures["distance_coverage"][-1] == pytest.approx(np.mean(covered))


def test_only_a_sound_power_is_a_truth(run, run_json):
    drives = write("good.csv"), write("wrong.csv", -POWER), write("none.csv", np.nan)
    mixed, alone = run_json("evaluate", *drives), run_json("evaluate", "good.csv")
    truths = [drive["energy_truth"] for drive in mixed["drives"]]
    assert truths == ["measured_power", "road_load", "road_load"]
    assert "sign" in mixed["drives"][1]["notes"][-1]
    assert mixed["energy"] == alone["energy"]
    assert mixed["models"]["adaptive"]["energy"] == alone["models"]["adaptive"]["energy"]
    assert "against the road-load model" in run("evaluate", "none.csv", "--details")


def test_a_power_that_is_left_out_is_still_the_truth(run_json):
    whole, without = (
        run_json("evaluate", write("a.csv"), *more) for more in ([], ["--without", "power"])
    )
    assert without["energy"] == whole["energy"]
    first, second = (s["models"]["adaptive"]["energy"]["power"] for s in (whole, without))
    assert first["mae_by_second"][0] < second["mae_by_second"][0]


def test_a_hole_in_the_power_is_not_bridged(run_json):
    summary = run_json("evaluate", write("a.csv", np.where(abs(TIME - 80) < 5, np.nan, POWER)))
    seconds = ((POWER[1:] + POWER[:-1]) / 2).reshape(-1, 10).mean(axis=1)
    nets = [seconds[origin : origin + 10].sum() for origin in ORIGINS if not 65 < origin < 85]
    found = summary["models"]["adaptive"]["energy"]["net"]["measured"]
    assert found == pytest.approx(np.mean(nets), abs=0.1)
