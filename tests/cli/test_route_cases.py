"""The route cases of the public `car_cases`, through the commands that a user would type."""

import pytest


@pytest.fixture
def case(data):
    def files(name):
        folder = data / "car_cases" / f"route_{name}"
        return folder / "drive.csv", next(folder.glob("route.*")), folder / "clean.geojson"

    return files


@pytest.fixture
def score(run_json):
    return lambda drive, *options: run_json("evaluate", drive, *options)["models"]["adaptive"]


@pytest.mark.parametrize("name", ["json_with_linestring", "kml_line", "csv_hemispheres"])
def test_another_format_scores_as_geojson_does(case, score, name):
    drive, route, clean = case(name)
    assert score(drive, "--route", route)["ratio"] == score(drive, "--route", clean)["ratio"]


def test_shuffled_pieces_are_reported_and_put_in_order(case, score, run):
    drive, route, clean = case("pieces_shuffled")
    assert "pieces do not join" in run("evaluate", drive, "--route", route)
    expected = score(drive, "--route", clean)["ratio"]
    assert score(drive, "--route", route)["ratio"] == pytest.approx(expected, abs=0.01)


def test_four_decimals_make_no_bends(case, score):
    drive, route, _ = case("coarse_four_decimals")
    assert score(drive, "--route", route)["mean_mae"] < score(drive)["mean_mae"] < 0.12


def test_predict_says_that_a_route_runs_the_other_way(case, run):
    drive, route, clean = case("never_joined_reversed")
    said = run("predict", drive, "--route", route, "--out", "out")
    assert "never followed: it runs the other way" in said
    assert "followed" not in run("predict", drive, "--route", clean, "--out", "out")
