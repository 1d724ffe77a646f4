import numpy as np
import pytest
from click.testing import CliRunner

from speedcast.inputs.profile.schema import load_profile
from speedcast.recordings.drives import read_drive
from speedcast_training.data.openacc import convert

PLATOON = """Date,8,10,2019
Time,Speed1,Speed2,Speed3,IVS1,IVS2
430.0,13,12,10,20,30
430.1,13,12,10,,30
"""


def run(*arguments):
    return CliRunner().invoke(convert, list(map(str, arguments)), catch_exceptions=False)


def test_each_follower_gets_its_lead_and_its_second_lead(tmp_path):
    (tmp_path / "p.csv").write_text(PLATOON)
    run(tmp_path / "p.csv", "--out", tmp_path / "out")
    second, third = (
        list(read_drive(tmp_path / f"out/p_f{car}.csv", load_profile(None)).samples())
        for car in (2, 3)
    )
    assert [(x.time, x.ego_speed, x.gap) for x in second] == [(0, 12, 20), (0.1, 12, None)]
    assert (second[0].rel_speed, second[0].lead2_gap) == (1, None)
    assert [(x.gap, x.rel_speed, x.lead2_gap) for x in third] == [(30, 2, 54.5), (30, 2, None)]
    assert third[0].lead2_rel_speed == 3


def test_in_the_publishers_file_every_gap_moves_with_its_relative_speed(data, tmp_path):
    run(data / "native/openacc_zalazone_dynamic_part22.csv", "--out", tmp_path)
    assert len(list(tmp_path.iterdir())) == 8
    for path in tmp_path.iterdir():
        drive = read_drive(path, load_profile(None))
        for lead in ("",) if path.stem.endswith("f2") else ("", "lead2_"):
            gap, rel_speed = drive.column(f"{lead}gap"), drive.column(f"{lead}rel_speed")
            rate = np.gradient(gap, drive.column("time"))
            known = np.isfinite(rate + rel_speed)
            assert np.corrcoef(rate[known], rel_speed[known])[0, 1] > 0.7, path.name


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("time,ego_speed\n0,1\n", "no rows under a header"),
        (PLATOON.replace("IVS1", "Gap"), "needs Speed1, Speed2 and IVS1"),
        (PLATOON + "430.2,13\n", "fewer cells"),
    ],
)
def test_another_layout_is_refused_and_nothing_is_written(tmp_path, text, cause):
    (tmp_path / "p.csv").write_text(text)
    result = run(tmp_path / "p.csv", "--out", tmp_path / "out")
    assert (result.exit_code, cause in result.output) == (2, True)
    assert not (tmp_path / "out").exists()
