"""What `inspect` suggests for `trust_stationary` and `ignore`. Simulated."""

import numpy as np
import pytest
from rosbags.typesys import get_types_from_msg
from ruamel.yaml import YAML

from speedcast.inputs.profile.schema import parse_profile
from speedcast.inspection.draft import draft_profile, survey_recording
from speedcast.inspection.standing_objects import trait_of
from speedcast.recordings.drives import read_drive

TYPES = {
    "sim_msgs/msg/Thing": """float32 x\nfloat32 y\nfloat32 z\nfloat32 vx
        uint8 label\nfloat32 existence_probability\nuint8 sensor_type""",
    "sim_msgs/msg/Things": "std_msgs/Header header\nThing[] things",
}


def suggested(draft):
    keys = {}
    for note in draft.notes:
        keys |= YAML(typ="safe").load(note.partition(", add: ")[2] or "{}")
    return keys


@pytest.mark.parametrize(
    ("name", "trait"),
    [
        ("Obj_ProbOfExist", "probability"),
        ("classification", "class"),
        ("pose.position.z", "height"),
        ("velocity.z", None),
        ("shape.type", None),
        ("size.z", None),
    ],
)
def test_a_trait_is_known_by_its_name(name, trait):
    assert trait_of(name) == trait


def test_the_suggestions_for_a_bag_tell_its_stopped_car_from_its_bridge(messages, tmp_path):
    for name, text in TYPES.items():
        messages.store.register(get_types_from_msg(text, name))
    written, names = [], ("x", "y", "z", "vx", "label", "existence_probability")
    for time in np.arange(0, 12, 0.1).tolist():
        things = [
            (30 + 3 * time, 3.6, 0.6, 3.0, 2, 0.9),  # A car in the next lane.
            (50 + 2 * time, -3.6, 0.6, 2.0, 3, 0.95),
            (190 - 15 * time, 0.0, 5.5, -15.0, 9, 0.9),  # A bridge.
            (210 - 15 * time, 0.0, 0.6, -15.0, 2, 0.9),  # A stopped car.
        ]
        items = [
            messages.new("sim_msgs/Thing", None, dict(zip(names, thing, strict=True)))
            for thing in things
        ]
        written.append(("/speed", 9 + time, messages.speed(9 + time, 15.0)))
        radar = messages.new("sim_msgs/Things", 9 + time, {"things": items})
        written.append(("/radar/objects", 9 + time, radar))
    bag = messages.write(tmp_path / "run", written)
    draft = draft_profile(bag, survey_recording(bag))
    added = suggested(draft)
    assert added == {
        "trust_stationary": [
            {"field": "label", "values": [2, 3]},
            {"field": "existence_probability", "valid": [0.665, 1]},
        ],
        "ignore": [{"field": "z", "valid": [4, 99]}],
    }
    draft.keys["tracks"] |= added
    gaps = read_drive(bag, parse_profile(draft.keys)).column("gap")
    assert gaps[np.isfinite(gaps)][-1] == pytest.approx(210 - 15 * 11.9)


def test_a_list_with_nothing_but_posts_is_drafted(messages, tmp_path):
    for name, text in TYPES.items():
        messages.store.register(get_types_from_msg(text, name))
    written = []
    for time in np.arange(0, 6, 0.1).tolist():
        places = [(20.0 * k - 25 * time, 6.0 * (-1) ** k) for k in range(12)]
        posts = [{"x": x, "y": y, "vx": -25.0} for x, y in places if 5 < x < 70]
        items = [messages.new("sim_msgs/Thing", None, post) for post in posts]
        written.append(("/speed", 9 + time, messages.speed(9 + time, 25.0)))
        radar = messages.new("sim_msgs/Things", 9 + time, {"things": items})
        written.append(("/radar/objects", 9 + time, radar))
    bag = messages.write(tmp_path / "run", written)
    assert draft_profile(bag, survey_recording(bag)).keys["tracks"]["rel_speed"] == {"field": "vx"}


def test_the_suggestions_on_can_come_from_the_dbc_file(data, tmp_path):
    folder = data / "cases/radar_one_id_draft"
    (dbc := tmp_path / "car.dbc").write_text(
        (folder / "car.dbc").read_text()
        + """
BO_ 1548 Obj_2_Quality: 2 ECU
 SG_ Obj_ID : 0|8@1+ (1,0) [0|0] "" ECU
 SG_ Obj_ProbOfExist : 8|3@1+ (1,0) [0|7] "" ECU
 SG_ Obj_Class : 11|3@1+ (1,0) [0|7] "" ECU
BO_ 1549 Gearbox: 1 ECU
 SG_ Shift_Type : 0|3@1+ (1,0) [0|7] "" ECU
VAL_ 1548 Obj_Class 0 "point" 1 "car" 2 "truck" 6 "wide" ;
"""
    )
    log = folder / "drive.log"
    assert suggested(draft_profile(log, survey_recording(log, dbc_files=[dbc]))) == {
        "trust_stationary": [
            {"signal": "Obj_ProbOfExist", "valid": [4.9, 7]},
            {"signal": "Obj_Class", "values": [1, 2]},
        ]
    }
