"""The power model on simulated cars, whose power is worked out here at 10 Hz."""

from functools import cache

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter1d

from speedcast import Forecaster
from speedcast.control import power_model
from speedcast.control.energy import energy_of, preview
from speedcast.control.power_history import History
from speedcast.control.road_load import RoadLoad
from speedcast.demo.traffic import TOWN, simulate_drive
from speedcast.samples import Drive
from speedcast.storage.archive import Archive, read_archive, write_archive

# Mass, efficiency of driving, efficiency of regeneration, and auxiliary watts.
BATTERY, SMALL, ENGINE = (2300, 0.85, 0.8, 2500), (900, 0.9, 0.3, 400), (1500, 0.3, 0.0, 8000)


@cache
def driven():
    """Three trips through town as one drive, stamped in Unix time."""
    trips = [Drive.of("", simulate_drive(TOWN, seed)) for seed in "abc"]
    speed = gaussian_filter1d(np.concatenate([trip.column("ego_speed") for trip in trips]), 4)
    return 1.7e9 + np.arange(len(speed)) / 10, speed


def watts(car, speed, accel, grade=0.0):
    mass, efficiency, regen, auxiliary = car
    wheels = (mass * (accel + 9.81 * (0.012 + grade)) + 0.42 * speed**2) * speed
    return np.where(wheels > 0, wheels / efficiency, wheels * regen) + auxiliary


def power_of(car, hills=0.0):
    speed = driven()[1]
    return watts(car, speed, np.gradient(speed) * 10, hills * np.sin(np.cumsum(speed) / 2500))


def replay(power, speed=None, forecaster=None):
    """The rows that made a forecast, the forecasts, and the problem that was reported at each."""
    forecaster = forecaster or Forecaster("decay")
    time, true_speed = driven()
    drive = Drive.of_columns(
        "", time, ego_speed=true_speed if speed is None else speed, power=power
    )
    made = [(*each, forecaster.power_problem) for each in forecaster.run(drive.table)]
    return tuple(zip(*made, strict=True))


def net_error(rows, forecasts, truth):
    sums = np.convolve(truth, np.ones(100) / 10, "valid")
    rows = np.array(rows)[np.array(rows) < len(sums)]
    return np.abs(energy_of(forecasts[: len(rows)]).net - sums[rows]).mean()


@cache
def unaided():
    return replay(np.nan)[:2]


def every(step, values):
    return np.where(np.arange(len(values)) % step == 0, values, np.nan)


def assert_is_the_car(forecast, car):
    for speed, accel in [(0, 0), (8, 1.2), (13, 0), (14, 0.5), (12, -1.2), (7, -0.8)]:
        ends = speed - accel / 2, speed + accel / 2
        learned = 1e3 * power_model.power_ahead(forecast.car.parameters(), *ends, 9)
        assert learned == pytest.approx(watts(car, speed, accel), rel=0.06, abs=0.3 * car[0])


@pytest.mark.slow
@pytest.mark.parametrize("car", [BATTERY, SMALL, ENGINE])
def test_it_recovers_a_known_car(car):
    _, forecasts, problems = replay(power_of(car))
    assert_is_the_car(forecasts[-1], car)
    assert not any(problems)
    recoverable = energy_of(forecasts[len(forecasts) // 2 :]).recoverable
    assert (recoverable == 0).all() if car is ENGINE else recoverable.mean() > 1000


@pytest.mark.slow
@pytest.mark.parametrize("tenths", [6, -6])
def test_a_power_whose_stamps_are_a_little_out_gives_the_same_car(tenths):
    assert_is_the_car(replay(np.roll(power_of(BATTERY), tenths))[1][-1], BATTERY)


def test_a_power_that_arrives_late_is_learned_at_its_own_stamps():
    forecaster, power = Forecaster("decay"), power_of(BATTERY)
    (time, speed), last = driven(), None
    for k in range(8, len(time)):
        forecaster.update(time[k - 8], power=power[k - 8])
        last = forecaster.update(time[k], speed[k]) or last
        assert not forecaster.power_problem
    assert_is_the_car(last, BATTERY)


def test_a_steady_cruise_is_learned_from_and_is_not_frozen():
    forecaster = Forecaster("cs")
    forecasts = [forecaster.update(k / 5, 20.0, power=15e3) for k in range(600)]
    assert forecasts[-1].energy.power[0] == pytest.approx(15e3, rel=0.02)
    assert not forecaster.power_problem


@pytest.mark.parametrize("dither", [0.0, 0.3])
def test_a_charger_teaches_nothing(dither):
    forecaster = Forecaster("cs")
    forecasts = [forecaster.update(k / 5, dither * (k % 2), power=-250e3) for k in range(600)]
    assert (forecasts[-1].car.learned, forecaster.power_problem) == (None, "")


def test_a_heater_is_foreseen_while_it_runs_and_is_not_kept():
    forecaster = Forecaster("cs")
    forecasts = [forecaster.update(k / 5, 0.0, power=5e3 + k % 7) for k in range(300)]
    assert forecasts[-1].energy.net == pytest.approx(50e3, rel=0.1)
    forecaster.restart()
    assert forecaster.update(0.0, 0.0).energy.net == 0


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["hills", "fuel cut", "1 Hz", "lagging speed", "coarse", "holes"])
def test_a_sound_power_is_used_and_never_reported(kind):
    speed, power = driven()[1], power_of(ENGINE if kind == "fuel cut" else BATTERY, hills=0.08)
    if kind == "fuel cut":
        power = np.where((power == ENGINE[3]) & (speed > 3), 0.0, power)
    measured = {
        "1 Hz": every(10, power),
        "coarse": np.round(power / 2e3) * 2e3,
        "holes": np.where(np.arange(len(power)) % 600 < 540, power, np.nan),
    }.get(kind, power)
    poor = {"1 Hz": every(10, np.round(speed * 3.6) / 3.6), "lagging speed": np.roll(speed, 8)}
    speed = poor.get(kind, speed)
    rows, forecasts, problems = replay(measured, speed)
    assert not any(problems)
    without = replay(np.nan, speed)[:2] if kind in poor else unaided()
    assert net_error(rows, forecasts, power) < 0.85 * net_error(*without, power)


FAULTS = {
    "frozen": ("frozen", lambda power: np.full(len(power), 21_345.6)),
    "zero": ("frozen", lambda power: 0 * power),
    "kW": ("wrong unit", lambda power: power / 1e3),
    "mW": ("wrong unit", lambda power: power * 1e3),
    "amperes": ("wrong unit", lambda power: power / 360),
    "sign": ("wrong sign", lambda power: -power),
    "late": ("late", lambda power: np.roll(power, 30)),
    "noise": ("unrelated", lambda power: np.random.default_rng(1).normal(1e4, 2e4, len(power))),
}


@pytest.mark.slow
@pytest.mark.parametrize("car", [BATTERY, ENGINE], ids=["battery", "engine"])
@pytest.mark.parametrize("fault", FAULTS)
def test_a_faulty_power_is_named_and_does_no_harm(car, fault):
    name, spoil = FAULTS[fault]
    power = power_of(car)
    rows, forecasts, problems = replay(spoil(power))
    assert np.mean([problem.startswith(name) for problem in problems]) > 0.7
    assert net_error(rows, forecasts, power) < 1.03 * net_error(*unaided(), power)


@pytest.mark.slow
@pytest.mark.parametrize("fault", ["frozen", "sign", "kW", "noise"])
def test_a_power_that_turns_bad_leaves_the_car_as_it_was_learned(fault):
    power, forecaster = power_of(BATTERY), Forecaster("decay")
    late = np.arange(len(power)) > len(power) / 2
    _, forecasts, problems = replay(
        np.where(late, FAULTS[fault][1](power), power), None, forecaster
    )
    assert problems[-1]
    assert_is_the_car(forecasts[-1], BATTERY)
    forecaster.restart()
    assert not forecaster.power_problem


def test_a_power_that_is_mended_is_used_again():
    power = power_of(BATTERY)
    _, forecasts, problems = replay(np.where(np.arange(len(power)) < len(power) / 3, -power, power))
    assert any(problems)
    assert not problems[-1]
    assert_is_the_car(forecasts[-1], BATTERY)


def test_the_learned_car_is_kept_and_wins_over_the_road_load(tmp_path):
    learner, resumed = Forecaster("decay"), Forecaster("cs", road_load=RoadLoad(mass=900))
    replay(power_of(BATTERY), None, learner)
    learner.save_adaptation(tmp_path / "car")
    resumed.load_adaptation(tmp_path / "car")
    learner.restart()
    for forecaster in (learner, resumed):
        forecast = forecaster.update(0.0, 15.0)
        assert_is_the_car(forecast, BATTERY)
        assert preview(forecast, RoadLoad(mass=5000)) == forecast.energy[-3:]


@pytest.mark.slow
def test_a_forecast_gives_the_same_however_late_it_is_read():
    table = Drive.of_columns("", driven()[0], ego_speed=driven()[1], power=power_of(SMALL)).table
    at_once = [(f.energy, f.scenarios) for _, f in Forecaster("decay").run(table[:1500])]
    later = [forecast for _, forecast in Forecaster("decay").run(table)][: len(at_once)]
    np.testing.assert_equal([(f.energy, f.scenarios) for f in later], at_once)
    together = list(zip(*energy_of(later), strict=True))
    np.testing.assert_equal(together, [tuple(energy) for energy, _ in at_once])


@pytest.fixture(scope="module")
def after_an_hour(tmp_path_factory):
    forecaster, path = Forecaster("cs"), tmp_path_factory.mktemp("hour") / "car"
    speed, power = (np.resize(each[::2], 18_000) for each in (driven()[1], power_of(BATTERY)))
    drive_on(forecaster, speed, power)
    forecaster.save_adaptation(path)
    return path


def resumed_from(path):
    forecaster = Forecaster("cs")
    forecaster.load_adaptation(path)
    return forecaster


def drive_on(forecaster, speed, power):
    """Another drive, at 5 Hz. Returns its forecasts."""
    forecaster.restart()
    drive = Drive.of_columns("", np.arange(len(speed)) / 5, ego_speed=speed, power=power)
    return [forecast for _, forecast in forecaster.run(drive.table)]


def net_without_power(forecaster):
    return energy_of(drive_on(forecaster, driven()[1][:2000:2], np.nan)[::10]).net.mean()


def episode(name):
    """The speed and the power of twenty minutes that are no ordinary driving."""
    time, noise = np.arange(6000) / 5, np.random.default_rng(3).normal(0, 1, 6000)
    winding, accel = 15 + 3 * np.sin(time / 5), 0.6 * np.cos(time / 5)
    return {
        "charger": (np.abs(0.1 * noise), -40e3 + 200 * noise),
        "heater": (0 * time, 8e3 + 200 * noise),
        "descent": (winding, watts(BATTERY, winding, accel, grade=-0.06)),
        "gentle climb": (winding, watts(BATTERY, winding, accel, grade=0.02)),
        "steady dynamometer": (25 + 0.05 * noise, 70e3 + 200 * noise),
        "dynamometer with little inertia": (winding, watts((700, *BATTERY[1:]), winding, accel)),
    }[name]


@pytest.mark.slow
@pytest.mark.parametrize(
    "name",
    [
        "charger",
        "heater",
        "descent",
        "gentle climb",
        "steady dynamometer",
        "dynamometer with little inertia",
    ],
)
def test_no_episode_outweighs_an_hour_of_driving(after_an_hour, tmp_path, name):
    forecaster = resumed_from(after_an_hour)
    usual = net_without_power(forecaster)
    # The signal has proved sound by the time that the episode begins.
    before = driven()[1][:2000:2], power_of(BATTERY)[:2000:2]
    speed, power = map(np.concatenate, zip(before, episode(name), strict=True))
    last = drive_on(forecaster, speed, power)[-1]
    if name == "descent":  # While it lasts, it is followed.
        assert last.energy.net < 0
    forecaster.save_adaptation(tmp_path / "car")
    for each in (forecaster, resumed_from(tmp_path / "car")):
        assert net_without_power(each) == pytest.approx(usual, rel=0.05)


@pytest.mark.parametrize("episode_load", [-1.0, 7.0])
def test_an_episode_does_not_shift_a_car_whose_minutes_scatter(episode_load):
    """As real minutes do, with the hills and the wind. The loads are kW that a car can have."""
    described = power_model.described_by(None)
    cars = np.tile(described[: power_model.LEARNED], (90, 1))
    cars[:, power_model.AUXILIARY] = np.r_[np.linspace(2, 4, 60), np.full(30, episode_load)]
    usual = History(tuple(cars)).usual_car(described)
    assert usual[power_model.AUXILIARY] == pytest.approx(3, abs=0.1)


@pytest.mark.slow
def test_a_lasting_change_becomes_the_usual_car(after_an_hour):
    forecaster, in_winter = resumed_from(after_an_hour), (*BATTERY[:3], 6000)
    speed, power = (np.resize(each[::2], 24_000) for each in (driven()[1], power_of(in_winter)))
    drive_on(forecaster, speed, power)
    assert_is_the_car(drive_on(forecaster, np.full(5, 15.0), np.nan)[-1], in_winter)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("parameter", "value"),
    [("AUXILIARY", -40.0), ("AUXILIARY", 50.0), ("ROLLING", -0.3), ("DRAG", 4e-3)],
)
def test_a_file_that_an_earlier_release_spoilt_comes_right(
    after_an_hour, tmp_path, parameter, value
):
    power = read_archive(after_an_hour, "adaptation").arrays["power"].copy()
    power[0, getattr(power_model, parameter)] = value
    write_archive(tmp_path / "spoilt", "adaptation", Archive({}, {"power": power}))
    forecaster, usual = (
        resumed_from(tmp_path / "spoilt"),
        net_without_power(resumed_from(after_an_hour)),
    )
    assert net_without_power(forecaster) == pytest.approx(usual, rel=0.15)
    drive_on(forecaster, driven()[1][::2], power_of(BATTERY)[::2])
    assert_is_the_car(drive_on(forecaster, np.full(5, 15.0), np.nan)[-1], BATTERY)
