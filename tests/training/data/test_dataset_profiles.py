"""The profiles in config/datasets turn the publishers' files into the drives that are scored."""

from pathlib import Path

import numpy as np
import pytest
from ruamel.yaml import YAML

from speedcast.inputs.profile.schema import load_profile
from speedcast.recordings.drives import read_drive
from speedcast_training.data.openacc import followers

PROFILES = Path(__file__).parents[3] / "config/datasets"


def columns(drive, count):
    time, speed, gap, rel_speed, lead_speed = (
        drive.column(name)[:count]
        for name in ("time", "ego_speed", "gap", "rel_speed", "lead_speed")
    )
    gap = np.where(np.isfinite(gap), gap, np.nan)
    return np.c_[time - time[0], speed, gap, np.fmax(rel_speed, lead_speed - speed)]


@pytest.mark.parametrize(
    ("profile", "native", "converted"),
    [
        ("i24", "i24_kmh_gap_only", "i24/train/trip15_0"),
        ("ngsim_pair", "ngsim_pair_feet", "ngsim/test/f1103_l1084"),
        ("napoli", "napoli_no_header", "shahid2024/napoli"),
    ],
)
def test_a_profile_gives_the_converted_drive(data, profile, native, converted):
    ours = read_drive(data / f"native/{native}.csv", load_profile(PROFILES / f"{profile}.yaml"))
    theirs = read_drive(data / f"drives/{converted}.csv", load_profile(None))
    count = len(ours.table)
    np.testing.assert_allclose(columns(ours, count), columns(theirs, count), atol=1e-3)


def test_the_openacc_profile_gives_the_converters_first_follower(data):
    path = data / "native/openacc_zalazone_dynamic_part22.csv"
    drive = read_drive(path, load_profile(PROFILES / "openacc.yaml"))
    np.testing.assert_allclose(columns(drive, None), columns(followers(path)[0], None), atol=1e-6)


def test_the_listed_splits_are_those_of_the_public_data(data):
    def seconds(path):
        return round(float(path.read_text().rsplit(maxsplit=1)[-1].split(",")[0]))

    for folder, listed in YAML(typ="safe").load(PROFILES / "splits.yaml").items():
        assert {path.stem: seconds(path) for path in (data / "drives" / folder).iterdir()} == listed
