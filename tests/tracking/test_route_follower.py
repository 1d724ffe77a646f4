"""The car's place on untidy routes and paths. Places are complex: metres east and north."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from speedcast import Forecaster, SpeedcastError
from speedcast.samples import Drive, PathUpdate
from speedcast.tracking.route import polyline
from speedcast.tracking.route.stretch import BEHIND, CURVATURE, KNOWN, STEP, TURNING
from speedcast.tracking.tracker import Tracker

SPEED = 10.0
CORNER = [0, 600, 600 + 600j]


def degrees(places, north=48.0, east=11.0):
    metres = np.c_[np.imag(places), np.real(places) / np.cos(np.radians(north))]
    return np.degrees(metres / 6.371e6) + np.array([north, east])


def spaced(corners, step):
    along = np.r_[0, np.abs(np.diff(corners)).cumsum()]
    return np.interp(np.arange(0, along[-1] + 1e-6, step), along, np.array(corners, complex))


def drive_along(corners, **where):
    """At 5 Hz, so that row `k` is `2 k` metres from the start."""
    north, east = degrees(spaced(corners, SPEED / 5), **where).T
    time, speed = np.arange(len(north)) / 5, np.full(len(north), SPEED)
    return Drive.of_columns("drive", time, ego_speed=speed, latitude=north, longitude=east)


def views(drive, route, news=lambda follower, row: None):
    tracker, seen = Tracker(), []
    tracker.route.set_route(route)
    for row in tracker.run(drive.table):
        news(tracker.route, row)
        tracker.route.locate(row / 5, tracker.pose, SPEED)
        seen.append(tracker.route.view)
    return seen


def to_turn(view):
    """Metres to the first turn ahead; None if there is none in sight."""
    turning = view[TURNING, BEHIND:]
    if turning.max() < 1:
        return None
    first = np.argmax(turning > 1)
    return STEP * (first + view[CURVATURE, BEHIND + first :][:25].argmax())


def untidy(corners):
    rng, track = np.random.default_rng(0), spaced(corners, 1.0)
    jitter = rng.normal(0, 0.3, len(track)) + 1j * rng.normal(0, 0.3, len(track))
    stop = track[450] + rng.normal(0, 0.7, 100) + 1j * rng.normal(0, 0.7, 100)
    return np.insert(track + jitter, 450, stop)


@pytest.mark.parametrize(
    "route",
    [CORNER, np.repeat(spaced(CORNER, 1.0), 2), untidy(CORNER), [-1e5, 600, 600 + 2000j]],
    ids=["sparse", "dense and repeated", "a track with a stop", "joined after 100 km"],
)
def test_a_turn_is_seen_where_it_is_however_it_is_drawn(route):
    where = {"north": 0.01, "east": 179.997}  # Across the date line.
    seen = views(drive_along(CORNER, **where), degrees(route, **where))
    assert all(view is not None for view in seen[10:-5])
    for metres in (300, 500, 580):
        assert to_turn(seen[metres // 2]) == pytest.approx(600 - metres, abs=6)
    assert 0.08 < seen[250][CURVATURE].max() < 0.16
    assert seen[50][CURVATURE].max() < 1e-3


@pytest.mark.parametrize("radius", [40, 150, 600])
@pytest.mark.parametrize("spacing", [1.0, 20.0])
def test_a_bend_has_about_its_own_curvature(radius, spacing):
    arc = radius * np.exp(1j * np.arange(0, 5 * radius, spacing) / radius)
    view = views(drive_along(arc[: len(arc) // 2]), degrees(arc))[-1]
    assert view[CURVATURE, BEHIND] == pytest.approx(1 / radius, rel=0.25)


def test_a_corner_that_was_typed_in_round_numbers_stays_sharp():
    seen = views(drive_along([0, 400j]), [(48.0, 11.0), (48.005, 11.0), (48.005, 11.01)])
    assert seen[-1][CURVATURE].max() > 0.08


def test_two_points_far_apart_follow_the_curve_of_the_earth():
    assert views(drive_along([0, 100j]), degrees([-5e4j, 5e4j]))[-1] is not None


def test_a_route_counts_only_while_the_car_follows_it():
    detour = [0, 300, 300 + 200j, 700 + 200j, 700, 1200]
    following = [view is not None for view in views(drive_along(detour), degrees([0, 1500]))]
    assert all(following[10:150])
    assert not any(following[165:545])
    assert all(following[560:])


@pytest.mark.parametrize("route", [CORNER[::-1], [40j, 500 + 40j], [300 - 99j, 300 + 99j]])
def test_a_reversed_parallel_or_crossing_route_is_never_followed(route):
    assert all(view is None for view in views(drive_along(CORNER), degrees(route)))


def test_each_pass_of_a_road_driven_twice_or_both_ways_has_its_own_turns():
    twice = [0, 500, 500 + 300j, 300j, 0, 1200, 0]
    seen = views(drive_along(twice), degrees(twice))
    assert to_turn(seen[150]) == pytest.approx(200, abs=6)
    assert to_turn(seen[(1600 + 300) // 2]) is None
    assert to_turn(seen[(1600 + 1000) // 2]) == pytest.approx(200, abs=15)
    assert to_turn(seen[(2800 + 200) // 2]) is None


def test_after_a_detour_the_next_pass_is_taken():
    twice = [0, 900, 900 + 300j, 300j, 0, 1500]
    driven = [*twice[:-1], 200, 200 - 100j, 500 - 100j, 500, 1500]
    assert to_turn(views(drive_along(driven), degrees(twice))[(2600 + 700) // 2]) is None


@pytest.mark.parametrize("end", [185, 200, 215])
def test_one_lap_serves_for_many(end):
    lap = [200, 400, 400 + 200j, 200j, 0]
    seen = views(drive_along(lap * 4), degrees([*lap, end]))
    assert all(view is not None and view[KNOWN].all() for view in seen[10:])
    assert to_turn(seen[(3 * 1200 - 50) // 2]) == pytest.approx(250, abs=6)


def test_a_new_route_is_taken_at_once_and_a_bad_one_leaves_the_old():
    def news(follower, row):
        if row == 200:
            follower.set_route(degrees(CORNER))
            with pytest.raises(SpeedcastError, match="rows of latitude and longitude"):
                follower.set_route([1.0, 2.0, 3.0])

    seen = views(drive_along(CORNER), degrees([0, 2000]), news)
    assert (to_turn(seen[199]), to_turn(seen[200])) == (None, pytest.approx(200, abs=6))


def test_a_route_of_2000_km_is_read_only_near_the_car(monkeypatch):
    route, read, nearest_on = np.r_[spaced([-2e6j, 0], 10.0), CORNER], [], polyline.nearest_on
    monkeypatch.setattr(polyline, "nearest_on", lambda *a: read.append(len(a[0])) or nearest_on(*a))
    assert to_turn(views(drive_along(CORNER), degrees(route))[200]) == pytest.approx(200, abs=6)
    assert 0 < sum(read) < len(route) / 100


def as_path(places):
    return np.c_[np.real(places), np.imag(places)]


def in_the_map(follower, row):
    if row == 0:  # Latched, so that it comes before the first speed.
        follower.update_path(PathUpdate(-np.inf, 0.0, as_path(CORNER), (0.0, 0.0, 0.0)))
    elif row % 5 == 0 and row < 250:  # The pose comes at 1 Hz and 0.9 s late, and then stops.
        follower.update_path(PathUpdate(row / 5, row / 5 - 0.9, None, (2.0 * row - 9, 1.0, 0.0)))


def in_the_car(follower, row):
    if row % 5 == 0 and row < 250:
        path = as_path(spaced([0, 600 - 2 * row, 600 - 2 * row + 50j], 0.5))
        follower.update_path(PathUpdate(row / 5, row / 5, path, (0.0, 0.0, 0.0)))


@pytest.mark.parametrize("news", [in_the_map, in_the_car])
def test_a_path_needs_no_gnss_and_lapses_when_its_news_stops(news):
    seen = views(drive_along(CORNER).without("latitude"), None, news)
    for row in (140, 203, 244, 270):
        assert to_turn(seen[row]) == pytest.approx(600 - 2 * row, abs=4)
    assert all(view is not None for view in seen[:300])
    assert all(view is None for view in seen[310:])


def last_status(forecaster, drive):
    *_, (_, forecast) = forecaster.run(drive.table)
    forecaster.restart()
    return forecast.route


def test_the_status_and_what_a_restart_keeps():
    forecaster, drive = Forecaster("cs"), drive_along([0, 200])
    assert last_status(forecaster, drive) == "none"
    forecaster.set_route(degrees(CORNER))
    forecaster.update_path(PathUpdate(0.0, 0.0, as_path([900j, 990j]), (0.0, 0.0, 0.0)))
    assert [last_status(forecaster, drive) for _ in range(2)] == ["off_route", "following"]
    forecaster.set_route(None)
    assert last_status(forecaster, drive) == "none"


@pytest.mark.parametrize(
    ("route", "hidden", "problem"),
    [
        (degrees(CORNER), (), ""),
        (degrees([300, 900]), (), ""),
        (degrees([0, 100, 100 + 900j]), (), ""),
        (degrees([1500j, 3000j]), (), "never followed: the car came no nearer to it than 1,500 m"),
        (degrees(CORNER[::-1]), (), "never followed: it runs the other way, so it seems reversed"),
        (degrees(np.add(CORNER, 60j)), (), "it seems shifted by about 60 m to the north"),
        (degrees(CORNER)[:, ::-1], (), "swapped"),
        (degrees(CORNER, north=49.0), (), "nowhere near the drive: 111 km away"),
        (degrees(CORNER), ("latitude",), "no position of the car"),
    ],
)
def test_a_route_that_cannot_be_meant_is_reported(route, hidden, problem):
    forecaster = Forecaster()
    forecaster.set_route(route)
    list(forecaster.run(drive_along([0, 600]).without(*hidden).table))
    assert forecaster.route_problem.endswith(problem)
    assert bool(forecaster.route_problem) == bool(problem)


@pytest.mark.parametrize(
    ("shift", "problem"),
    [
        (-200 - 200j, "never followed: it seems shifted by about 280 m to the south-west"),
        (80, "of the way: it seems shifted by about 80 m to the east"),
    ],
)
def test_a_shift_is_found_on_a_winding_road_even_if_it_is_followed_in_places(shift, problem):
    road = np.array([0, 300, 300 + 500j, 100 + 900j, 500 + 1400j])
    forecaster = Forecaster()
    forecaster.set_route(degrees(road + shift))
    list(forecaster.run(drive_along(road).table))
    assert forecaster.route_problem.endswith(problem)
    forecaster.set_route(degrees(road))
    assert not forecaster.route_problem


def test_a_break_is_neither_followed_nor_taken_for_a_turn():
    route = np.r_[degrees([0, 300]), polyline.BREAK, degrees([300 + 300j, 300 + 600j])]
    seen = views(drive_along([0, 300, 300 + 600j]), route)
    assert all(
        view is not None and view[TURNING].max() < 0.01 for view in seen[10:145] + seen[310:440]
    )
    assert all(view is None for view in seen[165:285])


def test_a_huge_integer_is_refused_as_any_bad_route_is():
    with pytest.raises(SpeedcastError, match="too large"):
        Forecaster("cs").set_route([[48, 11], [10**400, 11]])


NUMBERS = st.sampled_from([0.0, 0.5, 3.0, -8.0, 25.0, 400.0, 1e7, 1e300, np.nan, np.inf])


@pytest.mark.slow
@given(st.lists(st.tuples(st.lists(st.tuples(NUMBERS, NUMBERS), max_size=6), *[NUMBERS] * 3)))
def test_no_path_can_stop_the_forecasts(updates):
    forecaster = Forecaster()
    for k, (points, stamp, x, heading) in enumerate(updates):
        forecaster.update_path(PathUpdate(k / 5, stamp, np.array(points), (x, 0.0, heading)))
        assert np.isfinite(forecaster.update(k / 5, SPEED).upper).all()
        assert isinstance(forecaster.route_problem, str)
