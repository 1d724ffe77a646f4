"""What the shipped `adaptive` makes of a route. Places are complex: metres east and north."""

from dataclasses import replace

import numpy as np
import pytest

from speedcast import Forecaster
from speedcast.errors import ModelError
from speedcast.evaluation.scores import score_model
from speedcast.samples import Drive, PathUpdate
from speedcast.storage.model_file import load_model
from speedcast_training.release.public_data import routed_drives_in
from speedcast_training.simulation.drives import generate_routed

STRAIGHT, TURN = np.array([-500, 900]), np.array([-500, 90, 90 + 900j])
ROUNDABOUT = np.r_[-500, 100 - 15 * np.exp(1j * np.linspace(0, np.pi, 12)), 900]


def forecast(road, speeds=(15.0,) * 150, model="adaptive", **signals):
    forecaster = Forecaster(model)
    for k, speed in enumerate(speeds):
        if road is not None and k == len(speeds) - 1:
            path = np.c_[road.real, road.imag]
            forecaster.update_path(PathUpdate(k / 5, k / 5, path, (0.0, 0.0, 0.0)))
        last = forecaster.update(k / 5, speed, **signals)
    return last


@pytest.mark.parametrize("road", [TURN, ROUNDABOUT], ids=["turn", "roundabout"])
def test_it_slows_for_a_turn_and_the_band_follows(road):
    turning, straight = forecast(road), forecast(STRAIGHT)
    assert straight.speed == pytest.approx([15] * 10, abs=1)
    assert turning.speed.min() < 10
    assert turning.upper[7] < straight.speed[7]


def test_a_bend_costs_speed_only_if_it_is_too_tight_for_it():
    bends = (
        np.r_[-900, 99 + 1j * r - 1j * r * np.exp(1j * np.arange(2 * r) / r)] for r in (80, 1500)
    )
    tight, gentle = (forecast(bend, (25.0,) * 150).speed[-1] for bend in bends)
    assert tight < 21 < 24 < gentle


def test_it_speeds_up_after_a_turn_where_it_would_otherwise_expect_a_stop():
    slowing = np.r_[np.full(150, 14.0), np.linspace(14, 6, 36)]
    turning, straight = (forecast(road, slowing).speed for road in (TURN - 78, STRAIGHT))
    assert turning[2] < 6 < 9 < turning[-1]
    assert straight[-1] < 4


def test_left_and_right_are_alike():
    road = np.r_[-500, 40, 60 + 8j, 90 + 8j, 100 + 300j]
    np.testing.assert_allclose(forecast(road).upper, forecast(road.conj()).upper, atol=1e-6)


def test_it_slows_behind_a_lead_too_and_never_passes_it():
    path = forecast(TURN, gap=25.0, rel_speed=0.0).trajectory
    assert path.speed.min() < 11
    assert (path.position < path.lead_position).all()


def test_off_the_route_the_forecast_is_that_without_one():
    forecaster, plain = Forecaster(), Forecaster()
    for k in range(3):  # Too few for anything to be learned.
        path = np.c_[TURN.real, TURN.imag + 100 * k]
        forecaster.update_path(PathUpdate(k / 5, k / 5, path, (0.0, 0.0, 0.0)))
        made, expected = forecaster.update(k / 5, 15.0), plain.update(k / 5, 15.0)
        assert made.route == ("off_route" if k else "following")
        assert np.array_equal(made.trajectory.upper, expected.trajectory.upper) == bool(k)


def test_behind_a_lead_on_a_freeway_a_straight_road_changes_nothing():
    lead = {"speeds": (30.0,) * 150, "gap": 50.0, "rel_speed": 0.0}
    np.testing.assert_array_equal(forecast(STRAIGHT, **lead).upper, forecast(None, **lead).upper)
    assert forecast(TURN + 150, **lead).speed[-1] < 28


def degrees(places):
    return np.degrees(np.c_[places.imag, places.real] / 6.371e6) + np.array([0.0, 11.0])


def drive_by(forecaster, places, speeds):
    """The least speed of each forecast, at 5 Hz."""
    north, east = degrees(places).T
    time = np.arange(len(places)) / 5
    drive = Drive.of_columns("d", time, ego_speed=speeds, latitude=north, longitude=east)
    return np.array([made.speed.min() for _, made in forecaster.run(drive.table)])


def steadily(route, road):
    forecaster = Forecaster()
    forecaster.set_route(route)
    return drive_by(forecaster, road, np.full(len(road), 31.0))


FREEWAY = 900 * np.exp(1j * np.arange(0, 2500, 31 / 5) / 900)


@pytest.mark.parametrize(
    "route", [degrees(FREEWAY[::5]).round(4), degrees(FREEWAY[::50])], ids=["rounded", "overview"]
)
def test_how_a_freeway_is_drawn_makes_no_bends(route):
    assert steadily(route, FREEWAY).min() > 30


def test_bends_that_the_car_does_not_slow_for_are_soon_disbelieved_until_the_next_route():
    road = np.arange(0, 3000, 31 / 5) + 0j
    spiked = road[::5] + 22j * (np.arange(len(road[::5])) % 12 == 11)
    forecaster = Forecaster()
    forecaster.set_route(degrees(spiked))
    least = drive_by(forecaster, road, np.full(len(road), 31.0))
    assert least[:60].min() < 25
    assert least[150:].min() > 30
    forecaster.restart()
    forecaster.set_route(degrees(spiked + 5000j))  # Where the route memory knows nothing.
    assert drive_by(forecaster, road[:60] + 5000j, np.full(60, 31.0)).min() < 25


def test_a_route_costs_nothing_on_a_real_freeway(data):
    drives = routed_drives_in(data, "i24_position")
    blind = score_model("adaptive", (replace(drive, route=None) for drive in drives))
    assert score_model("adaptive", drives).ratio <= blind.ratio + 0.002


def test_a_model_from_before_routes_ignores_them_and_a_damaged_one_is_refused():
    file = load_model("adaptive")
    old = replace(file, arrays={k: v for k, v in file.arrays.items() if "bends" not in k})
    np.testing.assert_array_equal(forecast(TURN, model=old).upper, forecast(None).upper)
    with pytest.raises(ModelError, match="bends_last"):
        Forecaster(replace(file, arrays=file.arrays | {"bends_last": np.zeros((3, 20))}))


@pytest.mark.slow
def test_it_gains_on_simulated_roads_with_and_without_a_lead():
    drives = list(generate_routed(1.0, seed=7))
    for with_lead in (False, True):
        some = [d for d in drives if np.isfinite(d.column("gap")).any() == with_lead]
        blind = score_model("adaptive", (replace(drive, route=None) for drive in some))
        assert score_model("adaptive", some).ratio < blind.ratio - 0.03
