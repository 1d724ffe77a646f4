"""The planned speed in tables and bags. The drives are simulated."""

from pathlib import Path

import numpy as np
import pytest

from speedcast import Forecaster
from speedcast.errors import ProfileError
from speedcast.inputs.profile.schema import Profile, load_profile, parse_profile
from speedcast.recordings.drives import read_drive, read_samples
from speedcast.signals import PLAN_COLUMNS
from tests import plan_bags

AUTOWARE = (
    "/localization/kinematic_state",
    "/planning/trajectory",
    "/vehicle/status/velocity_status",
)


@pytest.fixture
def predict(run):
    def speeds(drive, *options):
        run("predict", drive, "--out", "out", *options)
        table = Path("out", f"{Path(drive).stem}.csv")
        return np.loadtxt(table, delimiter=",", skiprows=1, usecols=range(1, 11))

    return speeds


@pytest.fixture(scope="module")
def expected():
    planned = plan_bags.expected()
    assert np.abs(planned - plan_bags.expected(with_plan=False)).max() > 5
    return planned


@pytest.fixture
def table(tmp_path):
    times = plan_bags.TIMES
    rows = np.c_[plan_bags.START + times, plan_bags.speed(times[:, None] + np.r_[0, 0:11])]
    header = ",".join(["time", "ego_speed", *PLAN_COLUMNS])
    np.savetxt(path := tmp_path / "a.csv", rows, "%.3f", ",", header=header, comments="")
    return path


@pytest.fixture(scope="module")
def autoware(messages, bend, tmp_path_factory):
    written = plan_bags.drive(messages, bend, plan_bags.autoware_plan, AUTOWARE)
    return messages.write(tmp_path_factory.mktemp("plan") / "autoware", list(written))


@pytest.mark.slow
def test_a_table_keeps_its_plan_through_a_draft_a_bag_and_back(run, predict, table, expected):
    output = run("inspect", table, "--out", "car.yaml")
    assert "\nplan  " in output
    assert "Nothing suspect" in output
    run("convert", table, "--out", "b.mcap")
    run("convert", "b.mcap", "--out", "c.csv")
    assert "plan: {topic: /plan/speed" in run("inspect", "b.mcap", "--out", "bag.yaml")
    for drive, *options in (
        [table],
        [table, "--vehicle", "car.yaml"],
        ["b.mcap"],
        ["b.mcap", "--vehicle", "bag.yaml"],
        ["c.csv"],
    ):
        np.testing.assert_allclose(predict(drive, *options), expected, atol=1e-3)


@pytest.mark.slow
def test_short_missing_and_absurd_plans_of_a_table(run, run_json, table):
    lines = table.read_text().replace("plan_1s", "plan_1s [km/h]").splitlines()
    lines[1:5] = (
        "100.0,15,15,54,14,,,,,,,,",
        "100.2,15,,,,,,,,,,,",
        "100.4,15,15,54,900,,,,,,,,",
        "100.6,15,15,54,inf,,,,,,,,",
    )
    table.write_text("\n".join(lines))
    short, missing, *_ = read_samples(table, Profile())
    np.testing.assert_allclose(short.plan, [15, 15, 14, *[np.nan] * 8])
    assert missing.plan is None
    run("convert", table, "--out", "bag")
    for drive in (table, "bag"):
        counts = run_json("evaluate", drive)["drives"][0]["inputs"]["plan"]
        assert (counts["accepted"], counts["rejected"]) == (77, {"out of range": 1, "malformed": 1})


@pytest.mark.slow
def test_evaluate_shows_the_weight_and_the_gain_and_can_leave_the_plan_out(run, run_json, table):
    models = "--model", "adaptive", "--model", "decay"
    result = run_json("evaluate", table, *models, "--report", "a.html")
    adaptive, decay = result["models"]["adaptive"], result["models"]["decay"]
    assert adaptive["plan"]["share"] == 1
    assert 0.5 < adaptive["plan"]["weight"][-1] < 1
    assert decay["plan"] is None
    assert "the model decay cannot use a plan" in result["drives"][0]["notes"][0]
    weights = Path("a.html").read_text().partition('id="plan-weights"')[2].partition("</table>")[0]
    assert f"<td>{adaptive['plan']['mean_weight']:.2f}</td>" in weights
    without = run_json("evaluate", table, "--without", "plan")["models"]["adaptive"]
    assert without["plan"] is None
    assert without["ratio"] == pytest.approx(adaptive["gains"]["plan"]["ratio_without"])
    assert without["ratio"] > 1.5 * adaptive["ratio"]
    assert "cs cannot use a plan" in run("predict", table, "--model", "cs", "--out", "out")


@pytest.mark.slow
def test_autowares_trajectory_goes_by_its_poses(run, autoware, expected):
    assert "time:" not in run("inspect", autoware, "--out", "car.yaml")
    assert load_profile("car.yaml").plan.topic == "/planning/trajectory"
    for profile in ("autoware_map", "car.yaml"):
        table = read_drive(autoware, load_profile(profile)).table
        speeds = [forecast.speed for _, forecast in Forecaster().run(table)]
        np.testing.assert_allclose(speeds, expected, atol=0.05)


@pytest.mark.slow
def test_times_that_are_left_at_zero_are_refused_with_the_cure(run, autoware):
    Path("car.yaml").write_text(
        f"ego_speed: {{topic: {AUTOWARE[2]}, field: longitudinal_velocity}}\n"
        f"plan: {{topic: {AUTOWARE[1]}, speed: {{field: longitudinal_velocity_mps}},\n"
        "       time: {field: time_from_start}}\n"
    )
    output = run("predict", autoware, "--vehicle", "car.yaml", "--out", "out", status=2)
    assert "leave out 'time'" in output


def test_an_odd_trajectory_costs_only_itself(messages, bend, tmp_path, caplog):
    def plan(messages, bend, time):
        message = plan_bags.standard_plan(messages, bend, time, "odom" if time == 1 else "map")
        if time == 2:
            message.points.clear()
        if time == 3:
            message.points[5].transforms.clear()
        if time == 4:
            message.points[5].velocities[0].linear.x = 1e30
        for point in message.points if time == 5 else ():
            point.transforms[0].translation.y += 100
        return message

    bag = messages.write(tmp_path / "bag", list(plan_bags.drive(messages, bend, plan)))
    (tmp_path / "car.yaml").write_text(plan_bags.BY_POSES)
    drive = read_drive(bag, load_profile(tmp_path / "car.yaml"))
    unsound = ~(drive.column("plan") <= plan_bags.SPEED + 1e-6)
    assert drive.column("time")[unsound].tolist() == [101, 102, 103, 104, 105]
    assert "2 unusable messages were left out; the last: the plan comes no" in caplog.text


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda rows: np.c_[rows[:, :2], 3.6 * rows[:, 2:]], "starts far from the car's speed"),
        (lambda rows: np.c_[rows[:, :-1], 1e3 + rows[:, -1]], "malformed or absurd 80 times"),
    ],
)
def test_inspect_suspects_a_wrong_plan(run, table, change, words):
    header = table.read_text().partition("\n")[0]
    rows = change(np.loadtxt(table, delimiter=",", skiprows=1))
    np.savetxt(table, rows, "%.3f", ",", header=header, comments="")
    assert words in run("inspect", table)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({}, "plan: 'speed' is missing"),
        ({"speed": {"unit": "mph"}}, "'speed' needs a 'field'"),
        ({"speed": {"field": "v", "unit": "m"}}, "plan.speed: 'm' is no unit"),
        ({"speed": {"feld": "v"}}, "did you mean 'field'"),
    ],
)
def test_a_wrong_profile_is_refused(keys, words):
    with pytest.raises(ProfileError, match=words):
        parse_profile({"plan": {"topic": "/plan", **keys}})
