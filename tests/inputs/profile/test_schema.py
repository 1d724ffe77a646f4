import pickle
import re
from pathlib import Path

import pytest

from speedcast.errors import ProfileError
from speedcast.inputs.profile.schema import load_profile, shipped_profiles

SPEED = "ego_speed: {topic: /v, field: data}\n"
TRACKS = SPEED + "tracks: {topic: /t, forward: {field: x}, left: {field: y}, "
CAN = "ego_speed: {dbc: car.dbc, bus: can0, message: M, signal: S}\n"


@pytest.fixture
def load(tmp_path):
    def from_text(text):
        (tmp_path / "car.yaml").write_text(text)
        return load_profile(tmp_path / "car.yaml")

    return from_text


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("ego_sped: {column: v}", "unknown key 'ego_sped'; did you mean 'ego_speed'?"),
        ("ego_speed: {colum: v}", "ego_speed: unknown key 'colum'; did you mean 'column'?"),
        ("ego_speed: {column: v, unit: km/j}", "did you mean 'km/h'?"),
        ("ego_speed: {column: v, unit: deg/s}", "'deg/s' is no unit of ego_speed"),
        ("ego_speed: {column: v, scale: 0,5}", "write decimals with a point"),
        ("ego_speed: {column:v}", "needs a space after the colon"),
        ("ego_speed: {column: v, scale: 0}", "would erase"),
        ("ego_speed: {column: v, scale: .nan}", "finite"),
        ("ego_speed: {column: v, valid: [5, 1]}", "ego_speed.valid: expected [lowest, highest]"),
        ("ego_speed: {column: v, valid: 250}", "expected [lowest, highest]"),
        ("ego_speed: {column: 0}", "numbered from 1"),
        ("ego_speed: {topic: /v}", "'field' is needed with 'topic'"),
        ("ego_speed: {topic: /v, field: x, column: v}", "'column' does not go with 'topic'"),
        ("ego_speed: {topic: /v, field: x, type: Float64}", "like std_msgs/msg/Float64"),
        ("ego_speed: {topic: /rx, dbc: a.dbc}", "buses: {can0: {topic: /rx}}"),
        ("ego_speed: /v", "expected keys in braces"),
        ("gap: {column: d}", "'ego_speed' is missing"),
        (SPEED + "gap: {column: d}", "ego_speed: needs a 'column'"),
        (SPEED + "tracks: {topic: /t, field: a, forwrd: {}}", "did you mean 'forward'?"),
        (SPEED + "tracks: {topic: /t, left: {feld: y}}", "tracks.left: unknown key 'feld'"),
        (SPEED + "road_load: {mas: 1500}", "road_load: unknown key 'mas'; did you mean 'mass'?"),
        (CAN + "buses: {cam0: {channel: vcan0}}", "did you mean 'can0'?"),
        (CAN + "buses: {can0: {chanel: vcan0}}", "did you mean 'channel'?"),
        ("ego_speed: {topic: /v, length_of: [x]}", "two or three components"),
        ("ego_speed: {topic: /v, field: x, length_of: [x, y]}", "'field' does not go with"),
        (SPEED + "power: {topic: /p, product_of: [u]}", "two or more factors"),
        (SPEED + "power: {topic: /p, field: p, product_of: [u, i]}", "'field' does not go with"),
        ("ego_speed: {topic: /v, field: x, optional: true}", "cannot be optional"),
        (SPEED + "latitude: {topic: /fix, field: lat}", "'longitude' is needed with 'latitude'"),
        (SPEED + "tracks: {topic: /t, range: {field: r}}", "'azimuth' is needed with 'range'"),
        (SPEED + "tracks: {topic: /t, left: {field: y}}", "or 'range' and 'azimuth'"),
        (TRACKS + "range: {field: r}}", "'forward' does not go with 'range'"),
        (TRACKS + "speed: {field: v}, rel_speed: {field: v}}", "does not go with 'speed'"),
        (TRACKS + "}\nlead2_gap: {topic: /d, field: d}", "'lead2_gap' does not go with 'tracks'"),
        (TRACKS + "orientation: {field: q}, rel_speed: {field: v}}", "'rel_speed' does not go"),
        (TRACKS + "ignore: {values: [1]}}", "'ignore' needs a 'field'"),
        (SPEED + "pose: {topic: /odom, feld: pose}", "did you mean 'field'?"),
        ("ego_speed: {column: v}\nroute: {topic: /plan}", "route: it comes on a topic"),
        (SPEED + "drive: {column: id}", "drive: only a table"),
        ("", "empty"),
    ],
)
def test_a_mistake_is_named_with_the_nearest_right_word(load, text, cause):
    with pytest.raises(ProfileError, match=r"car\.yaml: .*" + re.escape(cause)):
        load(text)


def test_valid_applies_to_the_raw_value_then_unit_scale_and_offset(load):
    source = "{column: v, valid: [0, 100], unit: KPH, scale: -2, offset: 1}"
    to_si = load(f"ego_speed: {source}").ego_speed.to_si("ego_speed")
    assert [to_si(raw) for raw in (36, 101, -1)] == [pytest.approx(-19), None, None]


def test_files_are_found_beside_the_profile_even_after_pickling(load, tmp_path):
    profile = pickle.loads(pickle.dumps(load(CAN)))
    assert profile.ego_speed.dbc == tmp_path / "car.dbc"
    assert profile.uses_live_can
    assert not load(CAN + "buses: {can0: {topic: /rx}}").uses_live_can


def test_shipped_profiles_load_by_name():
    names = ["autoware", "autoware_map", "float64", "odometry_imu", "radar_tracks", "toyota"]
    assert shipped_profiles() == names
    assert all(load_profile(name).ego_speed for name in names)
    with pytest.raises(ProfileError, match="did you mean 'autoware'"):
        load_profile("autowear")


def test_each_example_in_the_manual_is_a_profile(load):
    page = (Path(__file__).parents[3] / "docs/profiles.md").read_text()
    examples = re.findall(r"```yaml\n(.*?)```", page, re.DOTALL)
    two_buses = CAN + "gap: {dbc: car.dbc, bus: can1, message: M, signal: S}\n"
    before = {"ego_speed": "", "tracks": SPEED, "pose": SPEED, "buses": two_buses}
    profiles = [load(before[text.partition(":")[0]] + text) for text in examples]
    assert sum(bool(profile.tracks) for profile in profiles) == 5
