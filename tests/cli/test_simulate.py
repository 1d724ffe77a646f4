import numpy as np
import pytest

from speedcast.demo.traffic import FREEWAY, TOWN, simulate_drive
from speedcast.evaluation.error_map import places_of
from speedcast.samples import Drive


@pytest.mark.slow
def test_the_three_foreign_recordings_are_one_drive_once_inspected(run, run_json, tmp_path):
    run("simulate", "--out", ".")
    assert all("simulated" in str(p.relative_to(tmp_path)) for p in tmp_path.rglob("*.*"))
    errors = []
    for name, *more in (["bag"], ["logger.csv"], ["can.log", "--dbc", "simulated_can.dbc"]):
        run("evaluate", f"simulated_{name}", status=2)
        run("inspect", f"simulated_{name}", *more, "--out", f"{name}.yaml")
        summary = run_json("evaluate", f"simulated_{name}", "--vehicle", f"{name}.yaml")
        assert summary["lead"]["measured"] > 0.8
        errors.append(summary["models"]["adaptive"]["mean_mae"])
    assert errors == pytest.approx([errors[0]] * 3, rel=0.02)
    summary = run_json("evaluate", "freeway", "town", "--model", "cs")
    assert [drive["notes"] + drive["warnings"] for drive in summary["drives"]] == [[]] * 10


def test_nothing_of_the_users_is_replaced(run, write_drive, tmp_path):
    drive = write_drive("simulated/mine.csv", 1)
    assert "not empty" in run("simulate", status=2)
    assert "it is a file" in run("simulate", "--out", drive, status=2)
    assert list(drive.parent.iterdir()) == [drive]


@pytest.mark.slow
@pytest.mark.parametrize("route", [FREEWAY, TOWN], ids=["freeway", "town"])
def test_every_seed_ends_with_room_between_the_cars(route):
    for seed in "abcdefgh":
        drive = Drive.of("simulated", simulate_drive(route, seed))
        assert np.nanmin(drive.column("gap")) > 2
        assert np.nanmin(drive.column("lead2_gap") - drive.column("gap")) > 6.5
        assert 0.1 * drive.column("ego_speed").sum() == pytest.approx(
            sum(road.length for road in route), abs=30
        )


def test_every_pass_of_the_town_keeps_to_the_same_roads():
    routes = [places_of(Drive.of("simulated", simulate_drive(TOWN, seed))) for seed in "abcd"]
    assert np.ptp([route.place[-1] for route in routes], axis=0).max() < 12
