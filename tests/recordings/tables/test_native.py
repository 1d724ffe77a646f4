"""Files as their publishers lay them out, against values worked out with NumPy alone."""

import numpy as np

from speedcast.inputs.profile.schema import load_profile, parse_profile
from speedcast.recordings.drives import read_drive


def assert_reads(path, profile, **expected):
    drive = read_drive(path, profile)
    for name in ("time", "ego_speed", "ego_accel", "gap", "rel_speed", "lead_speed"):
        wanted = expected.get(name, np.nan * expected["time"])
        np.testing.assert_allclose(drive.column(name), wanted, rtol=0, atol=1e-6, err_msg=name)


def test_i24_in_kmh_with_a_sentinel(data):
    path = data / "native/i24_kmh_gap_only.csv"
    raw = np.genfromtxt(path, delimiter=",", names=True)
    gap = np.where(raw["SpaceGap"] > 250, np.inf, raw["SpaceGap"])
    assert np.isinf(gap).any()
    profile = load_profile(path.with_suffix(".yaml"))
    assert_reads(path, profile, time=raw["Time"], ego_speed=raw["Velocity"] / 3.6, gap=gap)


def test_openacc_under_five_title_rows(data):
    path = data / "native/openacc_zalazone_dynamic_part22.csv"
    raw = np.genfromtxt(path, delimiter=",", names=True, skip_header=5)
    columns = {"time": "Time", "ego_speed": "Speed9", "lead_speed": "Speed8", "gap": "IVS8"}
    profile = parse_profile({name: {"column": column} for name, column in columns.items()})
    assert_reads(path, profile, **{name: raw[column] for name, column in columns.items()})


def test_ngsim_in_feet_with_the_other_sign(data):
    path = data / "native/ngsim_pair_feet.csv"
    raw = np.genfromtxt(path, delimiter=",", names=True)
    keys = {
        "time": {"column": "t"},
        "ego_speed": {"column": "v_follower", "unit": "ft/s"},
        "gap": {"column": "spacing", "unit": "ft"},
        "rel_speed": {"column": "dv", "unit": "ft/s", "scale": -1},
    }
    assert_reads(
        path,
        parse_profile(keys),
        time=raw["t"],
        ego_speed=raw["v_follower"] * 0.3048,
        gap=(raw["x_leader"] - raw["x_follower"] - raw["leader_length"]) * 0.3048,
        rel_speed=(raw["v_leader"] - raw["v_follower"]) * 0.3048,
    )


def test_napoli_with_no_header_and_positions_for_a_gap(data):
    path = data / "native/napoli_no_header.csv"
    frame, lead, ego, lead_speed, speed, length = np.loadtxt(
        path, delimiter=",", encoding="utf-8-sig", unpack=True
    )
    keys = {
        "time": {"column": 1, "scale": 0.1},
        "ego_speed": {"column": 5},
        "gap": {"column": 2, "minus": [3, 6]},
        "lead_speed": {"column": 4},
    }
    expected = {"ego_speed": speed, "gap": lead - ego - length, "lead_speed": lead_speed}
    assert_reads(path, parse_profile(keys), time=frame / 10, **expected)
