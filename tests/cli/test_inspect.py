import re

import pytest

from speedcast.storage.yaml_file import read_yaml

DRAFTS = {
    "native/i24_kmh_gap_only.csv": {
        "time": {"column": "Time"},
        "ego_speed": {"column": "Velocity", "unit": "km/h"},
        "gap": {"column": "SpaceGap", "valid": [0, 251]},
    },
    "native/napoli_no_header.csv": {
        "time": {"column": 1, "scale": 0.1},
        "ego_speed": {"column": 5},
        "gap": {"column": 2, "minus": [3, 6]},
        "lead_speed": {"column": 4},
    },
    "native/ngsim_pair_feet.csv": {
        "time": {"column": "t"},
        "ego_speed": {"column": "v_follower", "unit": "ft/s"},
        "gap": {"column": "spacing", "unit": "ft"},
        "rel_speed": {"column": "dv", "unit": "ft/s", "scale": -1},
    },
    "native/openacc_zalazone_dynamic_part22.csv": {
        "time": {"column": "Time"},
        "ego_speed": {"column": "Speed2"},
        "gap": {"column": "IVS1"},
        "lead_speed": {"column": "Speed1"},
    },
    "bags/ros1_catvehicle.bag": {
        "ego_speed": {"topic": "/catvehicle/vel", "field": "linear.x"},
        "latitude": {"topic": "/gps_fix", "field": "latitude"},
        "longitude": {"topic": "/gps_fix", "field": "longitude"},
        "brake": {"topic": "/catvehicle/brake", "field": "force.x", "unit": "%"},
    },
}


@pytest.mark.parametrize("name", DRAFTS)
def test_the_draft_is_right_and_works_as_saved(run, data, name):
    run("inspect", data / name, "--out", "car.yaml")
    assert read_yaml("car.yaml") == DRAFTS[name]
    assert "Warning" not in run("convert", data / name, "--vehicle", "car.yaml", "--out", "a.csv")


def test_a_can_log_is_drafted_from_its_dbc_files(run, data, tmp_path):
    log = data / "can/rav4_highway.log"
    dbc = [
        word for n in ("radar", "powertrain") for word in ("--dbc", data / f"can/toyota_{n}.dbc")
    ]
    assert re.search(r"can0 0x0B4 +SPEED +2,487", run("inspect", log, *dbc, "--out", "my/car.yaml"))
    draft = read_yaml("my/car.yaml")
    assert (draft["ego_speed"]["signal"], draft["ego_speed"]["unit"]) == ("SPEED", "km/h")
    assert "ego_accel" not in draft  # ACCEL_X counts backwards.
    assert (draft["tracks"]["bus"], draft["tracks"]["messages"]) == ("can1", "TRACK_A_*")
    (start := tmp_path / "start.log").write_text("".join(log.read_text().splitlines(True)[:5000]))
    run("convert", start, "--vehicle", "my/car.yaml", "--out", "a.csv")


def test_a_bag_on_the_default_topics(run, write_drive):
    run("convert", write_drive("a.csv", 10), "--out", "a.mcap")
    assert "Nothing suspect" in run("inspect", "a.mcap", "--out", "car.yaml")
    assert {name: keys["topic"] for name, keys in read_yaml("car.yaml").items()} == {
        "ego_speed": "/can/speed",
        "gap": "/radar/gap",
        "rel_speed": "/radar/rel_speed",
    }


def test_a_bag_with_no_speed_shows_its_topics_and_saves_no_draft(run, data, tmp_path):
    bag = data / "bags/jazzy_talker_mcap"
    assert re.search(r"/topic +std_msgs/msg/String +10 ", run("inspect", bag))
    assert "no speed was found" in run("inspect", bag, "--out", "car.yaml", status=2)
    assert not (tmp_path / "car.yaml").exists()


def test_rates_holes_and_odd_names_are_shown_and_damage_is_told_once(run, tmp_path):
    rows = "".join(f"{i / 10},{i / 50},1\n" for i in range(101) if not 40 < i < 65)
    (tmp_path / "a.csv").write_text("time,speed: true,[bold]x[/]\n" + rows + "10.1,")
    output = run("inspect", "a.csv", "--out", "car.yaml")
    assert re.search(r"\[bold\]x\[/\] +77 +7\.6 +2\.50", output)
    assert output.count("cut off") == 1
    assert read_yaml("car.yaml")["ego_speed"] == {"column": "speed: true"}


def test_a_given_profile_is_checked(run, data, tmp_path):
    (tmp_path / "car.yaml").write_text("ego_speed: {column: Velocity}\ngap: {column: SpaceGap}\n")
    output = run("inspect", data / "native/i24_kmh_gap_only.csv", "--vehicle", "car.yaml")
    assert "Suspect: ego_speed looks like km/h" in output
    assert "Suspect: gap holds at 252" in output


def test_objects_in_a_map_frame_are_refused_and_not_drafted(run, data):
    folder = data / "cases/objects_in_map_frame"
    bag, profile = folder / "drive.mcap", folder / "car.yaml"
    assert "'map'" in run("convert", bag, "--vehicle", profile, "--out", "a.csv", status=2)
    assert "objects, since it is in the frame 'map'" in run("inspect", bag, "--out", "car.yaml")
    assert list(read_yaml("car.yaml")) == ["ego_speed"]


def test_speeds_over_ground_that_are_read_as_relative_are_suspect(run, data):
    bag = data / "cases/tracks_absolute_speed/drive.mcap"
    output = run("inspect", bag, "--vehicle", "radar_tracks")
    assert "Suspect: tracks: rel_speed looks like a speed over ground" in output


def test_a_damaged_recording_is_not_called_sound(run, tmp_path):
    rows = "".join(f"{i / 10},{i / 50}\n" for i in range(100))
    (tmp_path / "a.csv").write_text(f"time,ego_speed\n{rows}10.1,-")
    assert "Nothing suspect" not in run("inspect", "a.csv")
