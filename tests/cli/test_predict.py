import numpy as np
import pytest

from speedcast import Forecaster


def table(path):
    return np.genfromtxt(path, delimiter=",", names=True)


def test_rows_are_the_forecasters_on_the_drives_own_clock(run, write_drive):
    drive = write_drive("trip.csv", 20, start=1.7e9)
    run("predict", drive, "--model", "idm", "--out", "out")
    rows = table("out/trip.csv")
    kinds = [f"{kind}_{h}s" for kind in ("speed", "lower", "upper") for h in range(1, 11)]
    assert list(rows.dtype.names) == ["time", *kinds, "warning"]
    forecaster = Forecaster("idm")
    made = [forecaster.update(t, v, None, gap, rel) for t, v, gap, rel in table(drive).tolist()]
    expected = [[f.time, *f.speed, *f.lower, *f.upper, 0] for f in made if f]
    assert len(rows) == 101
    np.testing.assert_allclose(rows.tolist(), expected, atol=1e-4, rtol=0)


def test_a_bag_gives_the_forecasts_of_its_table(run, write_drive):
    run("convert", write_drive("trip.csv", 20, start=100), "--out", "bag")
    run("predict", "trip.csv", "bag", "--out", "out")
    np.testing.assert_allclose(
        table("out/bag.csv").tolist(), table("out/trip.csv").tolist(), atol=0.01
    )


def test_the_warning_column_rises_before_a_stopped_car(run, tmp_path):
    rows = [f"{k / 10},20,{160 - 2 * k},-20" for k in range(70)]
    (tmp_path / "wall.csv").write_text("\n".join(["time,ego_speed,gap,rel_speed", *rows, ""]))
    run("predict", "wall.csv", "--out", "out")
    forecasts = table("out/wall.csv")
    assert not forecasts["warning"][forecasts["time"] < 4].any()
    assert forecasts["warning"][forecasts["time"] > 5].all()


def test_drives_with_one_stem_keep_apart(run, write_drive, tmp_path):
    for seconds, name in enumerate(["a/trip.csv", "b/Trip.csv", "c/trip-2.csv"], 1):
        write_drive(f"in/{name}", seconds)
    run("predict", "in", "--out", "out")
    lengths = {path.name: len(table(path)) for path in (tmp_path / "out").iterdir()}
    assert lengths == {"trip.csv": 6, "Trip-3.csv": 11, "trip-2.csv": 16}


@pytest.mark.parametrize("out", ["in", "link"])
def test_an_input_is_never_overwritten(run, write_drive, tmp_path, out):
    drive = write_drive("in/trip.csv", 2)
    before = drive.read_bytes()
    (tmp_path / "link").symlink_to("in")
    assert "would change an input" in run("predict", "in", "--out", out, status=2)
    assert drive.read_bytes() == before


def test_a_second_run_passes_over_the_first_ones_output(run, write_drive):
    write_drive("trip.csv", 2)
    assert run("predict", ".", "--out", "out") == run("predict", ".", "--out", "out")


def test_a_bad_drive_leaves_no_file_and_loses_no_other(run, write_drive, tmp_path):
    write_drive("good.csv", 2)
    (tmp_path / "bad.csv").write_text("time,colour\n0,red\n")
    assert "bad.csv" in run("predict", "bad.csv", "good.csv", "--out", "out", status=2)
    assert [path.name for path in (tmp_path / "out").iterdir()] == ["good.csv"]


def test_a_file_in_the_place_of_the_folder_is_named(run, write_drive, tmp_path):
    (tmp_path / "out").touch()
    assert "is no folder" in run("predict", write_drive("trip.csv", 2), "--out", "out", status=2)
