"""The route memory, on a simulated straight road with one stop."""

import numpy as np
import pytest

from speedcast import Forecaster, SpeedcastError
from speedcast.models.adaptive import route_memory
from speedcast.samples import Drive
from speedcast.storage.archive import Archive, read_archive, write_archive
from speedcast.tracking.position import EARTH_RADIUS

TIME = np.arange(600) / 10
STOPPING = np.interp(TIME, [0, 25, 33, 40, 50], [14, 14, 0, 0, 14])
BEFORE_BRAKING = 120  # The forecast at 24 s, when nothing but the place tells of the stop.


def on_the_globe(ahead, left, start):
    """Degrees, for a road that leaves `start` eastward along a great circle."""
    north, east = np.radians(start)
    up = np.array([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)])
    forward = np.array([-np.sin(east), np.cos(east), 0])
    angle = np.asarray(ahead)[:, None] / EARTH_RADIUS
    x, y, z = (
        up * np.cos(angle) + forward * np.sin(angle) + np.cross(up, forward) * left / EARTH_RADIUS
    ).T
    return np.degrees(np.arctan2(z, np.hypot(x, y))), np.degrees(np.arctan2(y, x))


def one_pass(speed=STOPPING, start=(48.1, 11.5), left=0.0, backward=False):
    ahead = np.cumsum(speed) / 10
    latitude, longitude = on_the_globe(
        2 * ahead[2 * BEFORE_BRAKING] - ahead if backward else ahead, left, start
    )
    latitude[np.arange(len(TIME)) % 10 > 0] = np.nan  # Position comes at 1 Hz.
    longitude[np.isnan(latitude)] = np.nan
    return Drive.of_columns("pass", TIME, ego_speed=speed, latitude=latitude, longitude=longitude)


def drive(forecaster, *passes):
    for each in passes:
        forecaster.restart()
        made = [forecast for _, forecast in forecaster.run(each.table)]
    return made[BEFORE_BRAKING]


@pytest.mark.parametrize("start", [(48.1, 11.5), (-33.9, 179.997), (89.999, -60.0), (0.0, -0.002)])
def test_the_second_pass_knows_of_the_stop_anywhere_on_earth(start):
    forecaster = Forecaster()
    assert drive(forecaster, one_pass(start=start)).speed[-1] > 11
    assert drive(forecaster, one_pass(start=start)).speed[-1] < 4


@pytest.mark.parametrize(
    "other", [{"left": 45.0}, {"backward": True}], ids=["parallel", "oncoming"]
)
def test_another_road_or_direction_is_not_this_one(other):
    assert drive(Forecaster(), one_pass(), one_pass(), one_pass(**other)).speed[-1] > 11


def test_a_light_is_forecast_as_it_mostly_is_and_the_band_allows_for_the_rest():
    red, green = one_pass(), one_pass(np.full(len(TIME), 14.0))
    always = drive(Forecaster(), *[red] * 9)
    mostly_red = drive(Forecaster(), *[red, red, green] * 3, red)
    mostly_green = drive(Forecaster(), *[green, green, red] * 3, green)
    assert mostly_red.speed[-1] < 6 < 8 < mostly_green.speed[-1]
    assert mostly_red.upper[-1] > 11 > 3 > mostly_green.lower[-1]
    unknown = drive(Forecaster(), red)
    widths = [(f.upper - f.lower)[-1] for f in (always, unknown, mostly_red)]
    assert widths == sorted(widths)


@pytest.mark.parametrize("fault", ["jump", "dropout", "late"])
def test_it_rides_out_a_poor_position(fault):
    poor = one_pass()
    for axis in (poor.column("latitude"), poor.column("longitude")):
        if fault == "jump":
            axis[230] += 0.01
        elif fault == "dropout":
            axis[200:250] = np.nan
        else:
            axis[:] = np.roll(axis, 10)
    assert drive(Forecaster(), one_pass(), one_pass(), poor).speed[-1] < 4


def test_a_lead_binds_where_the_road_was_always_free():
    free, blocked = (one_pass(np.full(len(TIME), 14.0)) for _ in range(2))
    blocked.column("gap")[200:260] = 40 + 14 * (24 - TIME[200:260])
    blocked.column("rel_speed")[200:260] = -14
    path = drive(Forecaster(), *[free] * 8, blocked).trajectory
    assert (path.position < path.lead_position).all()


def test_it_is_saved_with_the_adaptation_and_only_if_there_was_a_position(tmp_path):
    learner, resumed = Forecaster(), Forecaster()
    drive(learner, one_pass().without("latitude"))
    learner.save_adaptation(tmp_path / "nowhere")
    assert "adaptive/route" not in read_archive(tmp_path / "nowhere", "adaptation").arrays
    drive(learner, one_pass())
    learner.save_adaptation(tmp_path / "roads")
    resumed.load_adaptation(tmp_path / "roads")
    kept, loaded = drive(learner, one_pass()), drive(resumed, one_pass())
    np.testing.assert_array_equal([kept.speed, kept.upper], [loaded.speed, loaded.upper])
    assert loaded.speed[-1] < 4
    resumed.load_adaptation(tmp_path / "nowhere")
    assert drive(resumed, one_pass()).speed[-1] > 11


def test_a_misshapen_route_is_refused(tmp_path):
    Forecaster().save_adaptation(tmp_path / "saved")
    header, arrays, *_ = read_archive(tmp_path / "saved", "adaptation")
    write_archive(tmp_path / "saved", "adaptation", Archive(header, arrays | {"route": np.ones(7)}))
    with pytest.raises(SpeedcastError, match="'route' is misshapen"):
        Forecaster().load_adaptation(tmp_path / "saved")


@pytest.mark.slow
def test_5000_km_fit_and_a_full_memory_keeps_the_road_that_is_in_use():
    forecaster = Forecaster()
    memory = forecaster._predictor.model.route_memory
    drive(forecaster, one_pass(), one_pass(), one_pass(start=(10.0, 10.0)))
    own = memory.points()

    def with_other_roads(count):
        """Points 10 m apart, as a drive at 36 km/h leaves them, and newer than the car's own."""
        points, angle = np.zeros(count, route_memory.POINT), np.arange(count) * 10 / EARTH_RADIUS
        circle = np.c_[np.cos(angle) * 0.6, -np.sin(angle), np.cos(angle) * -0.8]
        points["place"] = circle * EARTH_RADIUS * route_memory.PER_METRE
        points["odometer"] = points["keep_until"] = 2e6 + np.arange(count) * 10
        memory.restore(np.r_[own, points.view(np.uint8).reshape(count, -1)])
        return len(memory.points()) - len(own)

    assert with_other_roads(500_000) > 0.999 * 500_000
    capacity = route_memory.BUCKETS * route_memory.BUCKET_SIZE
    assert with_other_roads(1_200_000) + len(own) == capacity
    time = np.arange(12_000.0)
    latitude, longitude = on_the_globe(20 * time, 0.0, (30.0, 100.0))
    new = Drive.of_columns("", time, ego_speed=20.0, latitude=latitude, longitude=longitude)
    drive(forecaster, new)
    assert len(memory.points()) == capacity
    assert drive(forecaster, one_pass()).speed[-1] < 4
    assert drive(forecaster, one_pass(start=(10.0, 10.0))).speed[-1] > 11
