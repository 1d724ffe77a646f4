"""Everything in released.yaml that works without ROS."""

import json
import shutil
from importlib import import_module
from importlib.util import find_spec
from inspect import signature
from pathlib import Path

import numpy as np
import pytest

from speedcast import Forecaster
from speedcast.cli.main import main
from speedcast.control.energy import preview
from speedcast.control.road_load import RoadLoad
from speedcast.control.warning import CollisionWarning, WarningSettings
from speedcast.inputs.profile.schema import load_profile
from speedcast.models.features import FEATURES
from speedcast.tracking.state import LEAD_STATUSES
from speedcast_training.presets import load_settings
from speedcast_training.registry import FITTERS

ROOT = Path(__file__).parents[2]
DBC = """VERSION ""
BS_:
BU_: CAR
BO_ 1 MOTION: 3 CAR
 SG_ SPEED : 0|8@1+ (1,0) [0|0] "m/s" CAR
 SG_ YAW_RATE : 8|8@1- (1,0) [0|0] "deg/s" CAR
 SG_ VALID : 16|8@1+ (1,0) [0|0] "" CAR
BO_ 2 TRACK_A: 5 CAR
 SG_ NUMBER : 0|8@1+ (1,0) [0|0] "" CAR
 SG_ AHEAD : 8|8@1+ (1,0) [0|0] "m" CAR
 SG_ SIDE : 16|8@1- (1,0) [0|0] "m" CAR
 SG_ RATE : 24|8@1- (1,0) [0|0] "m/s" CAR
 SG_ VALID : 32|8@1+ (1,0) [0|0] "" CAR
"""


@pytest.fixture(autouse=True)
def files(run, write_drive, tmp_path):
    write_drive("a.csv")
    write_drive("b.csv", period=40)
    steps = range(10, 30)
    texts = {
        "car.dbc": DBC,
        "a.log": "".join(
            f"({k / 10}) vcan0 002#011F000101\n({k / 10}) vcan0 001#140001\n" for k in steps
        ),
        "own.csv": "t,v,lead_x,ego_x,lead_v\n" + "".join(f"{k}00,-72,45,10,21\n" for k in steps),
        "own_vector.csv": "time,east,north,gap,rate\n"
        + "".join(f"{k / 10},43.2,-57.6,30,1\n" for k in steps),
        "steady.csv": "time,ego_speed,gap,rel_speed\n"
        + "".join(f"{k / 10},20,30,1\n" for k in steps),
        "car_msgs/msg/Speed.msg": "float64 speed\n",
        "quick.yaml": "idm: {evaluations: 100, origins: 50, simulated_hours: 0}\n",
    }
    for name, text in texts.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    shutil.copy(ROOT / "tests/storage/version_1/adaptive.adaptation", "old.adaptation")


def header(path):
    return Path(path).read_text().splitlines()[0].split(",")


def test_python(released):
    for module, names in released["python"].items():
        assert [name for name in names if not hasattr(import_module(module), name)] == []
    forecaster, arguments = Forecaster(model="idm", lead="constant"), released["update_arguments"]
    assert list(signature(forecaster.update).parameters)[: len(arguments)] == arguments
    forecast = forecaster.update(0.0, 20.0, 0.0, 30.0, 1.0, None)
    settings = dict.fromkeys(released["warning_settings"], 1.25)
    assert WarningSettings(**settings).model_dump().items() >= settings.items()
    assert set(released["lead_statuses"]) <= set(LEAD_STATUSES)
    things = {
        "forecaster": forecaster,
        "health": forecaster.health,
        "input": forecaster.health.inputs["gap"],
        "forecast": forecast,
        "trajectory": forecast.trajectory,
        "state": forecast.state,
        "threat": CollisionWarning(WarningSettings(hold=2.0)).update(forecast),
        "energy": preview(forecast, RoadLoad(mass=1500)),
    }
    for thing, names in released["members"].items():
        assert [name for name in names if not hasattr(things[thing], name)] == []
    for thing, names in released["tuples"].items():
        assert list(things[thing]._fields) == names
    forecaster.set_model(model="decay")
    forecaster.save_adaptation(path="learned")
    forecaster.load_adaptation(path="learned")


@pytest.mark.slow
def test_commands_and_columns(released, run, short_simulation):
    for line in released["commands"]:
        run(*line.split())
    for line in released["parsed_commands"]:
        name, *arguments = line.split()
        main.get_command(None, name).make_context(name, arguments)
    assert header("copy.csv") == released["drive_columns"]
    assert [name for name in released["simulated"] if not Path("simulated", name).exists()] == []
    run("convert", "simulated/town/simulated_town_1.csv", "--out", "town.csv")
    columns = released["drive_columns"] + released["optional_drive_columns"]
    assert header("town.csv")[: len(columns)] == columns
    columns = released["forecast_columns"]
    assert header("forecasts/a.csv")[: len(columns)] == columns


def items_at(document, place):
    items = [document]
    for key in filter(None, place.split(".")):
        if key == "*":
            items = [x for item in items for x in (item.values() if type(item) is dict else item)]
        else:
            items = [item[key] for item in items]
    return items


@pytest.mark.slow
@pytest.mark.parametrize(
    "line",
    [
        "evaluate a.csv wall.csv town.csv bad.csv --report report.html",
        "crossval a.csv bad.csv --model decay --folds 2",
        "study a.csv b.csv bad.csv --model cs --model decay --target speed",
    ],
    ids=lambda line: line.split()[0],
)
def test_json_fields(released, run_json, write_route, line):
    write_route("town.csv")
    rows = [f"{k / 10},20,{160 - 2 * k},-20" for k in range(70)]
    Path("wall.csv").write_text("\n".join(["time,ego_speed,gap,rel_speed", *rows, ""]))
    Path("bad.csv").write_text("no drive\n")
    document = run_json(*line.split(), status=2)
    for place, fields in released["json"][line.split()[0]].items():
        items = items_at(document, place)
        assert items, place
        assert {field for item in items for field in fields if field not in item} == set(), place


def last_row(run, recording, profile):
    Path("car.yaml").write_text(json.dumps(profile))
    run("convert", recording, "--vehicle", "car.yaml", "--out", "read.csv")
    table = np.atleast_1d(np.genfromtxt("read.csv", delimiter=",", names=True))
    return {
        n: table[n][known][-1] for n in table.dtype.names if (known := table[n] == table[n]).any()
    }


def test_profile_keys(released, run):
    run("convert", "steady.csv", "--out", "steady.mcap")
    for recording, profile in released["profiles"].items():
        row = last_row(run, recording, profile)
        values = [row[name] for name in ("time", "ego_speed", "gap", "rel_speed")]
        assert values == pytest.approx([2.9, 20, 30, 1], abs=0.15), recording
    for profile in released["loaded_profiles"]:
        Path("car.yaml").write_text(json.dumps(profile))
        assert load_profile("car.yaml").ego_speed
    for name in ("toyota_powertrain.dbc", "toyota_radar.dbc"):
        shutil.copy("car.dbc", name)
    for name in released["shipped_profiles"]:
        assert load_profile(name).ego_speed


def test_units(released, run):
    columns = [*released["units"], "longitude"]
    for signal, units in released["units"].items():
        for unit, factor in units.items():
            rows = [
                ",".join(str(value / factor if name == signal else value) for name in columns)
                for value in (0.49, 0.5)
            ]
            Path("units.csv").write_text("\n".join([",".join(columns), *rows, ""]))
            profile = {name: {"column": name} for name in columns}
            profile[signal]["unit"] = unit
            assert last_row(run, "units.csv", profile)[signal] == pytest.approx(0.5, rel=1e-5), unit


@pytest.mark.slow
def test_models_and_training_settings(released, run):
    pytest.importorskip("torch")
    listed = run("models", *released["shipped_models"])
    assert "krauss" in listed
    kinds = {*released["shipped_models"], *released["unshipped_models"]} - {"sumo"}
    assert kinds - set(FITTERS) == set()
    assert set(released["features"]) - set(FEATURES) == set()
    Path("own.yaml").write_text(json.dumps(released["preset_settings"]))
    for model, given in released["preset_settings"].items():
        kind = import_module(f"speedcast_training.fitters.{FITTERS[model]}").Settings
        for preset in released["presets"]:
            load_settings(kind, model, preset, {})
        settings = load_settings(kind, model, "own.yaml", {})
        numbers = {name: value for name, value in given.items() if type(value) is int}
        assert {name: getattr(settings, name) for name in numbers} == numbers


def test_files_modules_and_extras(released):
    assert [name for name in released["files"] if not (ROOT / name).is_file()] == []
    assert [name for name in released["modules_to_run"] if not find_spec(name)] == []
    setup = (ROOT / "setup.py").read_text()
    assert [name for name in released["extras"] if f'"{name}":' not in setup] == []
