"""Confirmation of a lead, trust in its sensor, and the status that results. All simulated."""

from math import inf

import numpy as np
import pytest

from speedcast import Forecaster
from speedcast.control.warning import CollisionWarning
from speedcast.samples import Drive
from speedcast.signals import Sample
from speedcast_training.data import faults

TIME = np.arange(3000) / 10


def scene(seconds, radar, speed=25.0):
    """`radar(t)` gives a gap and a relative speed."""
    return [Sample(k / 10, speed, None, *radar(k / 10)) for k in range(round(seconds * 10))]


def warned(made):
    warning = CollisionWarning()
    return [forecast.time for forecast in made if warning.update(forecast).warning]


def following(name="following"):
    """A lead whose speed swings, and a driver who does as it does 2 s later."""
    rng = np.random.default_rng(0)
    lead_speed, speed = (22 + 3 * np.sin(t / 5) + np.sin(t / 2.3) for t in (TIME, TIME - 2))
    gap = 35 + np.cumsum(lead_speed - speed) / 10 + rng.normal(0, 0.03, len(TIME))
    return Drive.of_columns(name, TIME, ego_speed=speed, gap=gap, rel_speed=lead_speed - speed)


def run(drive, model="adaptive"):
    return [forecast for _, forecast in Forecaster(model).run(drive.table)]


@pytest.mark.parametrize("nothing", [inf, None])
@pytest.mark.parametrize("returns", [1, 2, 5])
@pytest.mark.parametrize("start", [0.0, 5.0, 5.1])
def test_a_ghost_raises_no_warning(forecasts, nothing, returns, start):
    def radar(t):
        seen = -0.01 < t - start < returns / 10 - 0.01
        return (60 - 25 * (t - start), -25.0) if seen else (nothing, None)

    made = forecasts("adaptive", scene(10, radar))
    assert warned(made) == []
    if start:
        assert min(forecast.speed.min() for forecast in made) > 23


@pytest.mark.parametrize("nothing", [inf, None])
@pytest.mark.parametrize("seconds_left", [5.0, 4.3])
def test_a_lead_that_turns_off_raises_no_warning(forecasts, nothing, seconds_left):
    def radar(t):
        return (20 * (9 - t), -20.0) if 9 - t >= seconds_left else (nothing, None)

    assert warned(forecasts("adaptive", scene(10, radar))) == []


@pytest.mark.parametrize("nothing", [inf, None])
@pytest.mark.parametrize(("seen", "every"), [(1, 2), (1, 3), (3, 6), (5, 10)])
def test_a_real_lead_that_flickers_still_warns_in_time(forecasts, nothing, seen, every):
    def radar(t):
        return (20 * (8 - t), -20.0) if round(t * 10) % every < seen else (nothing, None)

    assert 4.0 < warned(forecasts("adaptive", scene(7, radar)))[0] < 5.0


def test_a_lead_that_the_sensor_keeps_denying_raises_no_warning(forecasts):
    def radar(t):
        return (10 * (20 - t), -10.0) if round(t * 10) % 10 == 0 else (inf, None)

    assert warned(forecasts("adaptive", scene(19.5, radar))) == []


def test_a_warning_goes_on_through_a_dropout(forecasts):
    made = forecasts("cs", scene(7, lambda t: (20 * (8 - t), -20.0) if t < 5 else (None, None)))
    assert warned(made)[-1] == pytest.approx(6.8)


def test_a_radar_stamped_in_bursts_still_warns(forecasts):
    samples = scene(7, lambda t: (20 * (8 - t), -20.0))
    bursts = [x._replace(time=(k - k % 4 + 3) / 10 + k % 4 * 1e-3) for k, x in enumerate(samples)]
    assert warned(forecasts("cs", bursts))[0] < 6.0


@pytest.mark.parametrize(
    "radar",
    [
        lambda t: (0.4, 0.0),
        lambda t: (0.0, -25.0),
        lambda t: (200 - 45 * t, -45.0),  # Oncoming.
        lambda t: (40.0 + t, -20.0),  # Said to close, and does not.
    ],
    ids=["bumper", "zeros", "oncoming", "contradiction"],
)
def test_what_no_car_does_is_no_lead(forecasts, radar):
    made, free = (forecasts("adaptive", scene(4, r)) for r in (radar, lambda t: (None, None)))
    assert warned(made) == []
    assert {forecast.lead for forecast in made[2:]} == {"doubted"}
    np.testing.assert_allclose(made[-1].speed, free[-1].speed, atol=0.05)


def test_returns_at_the_bumper_do_not_unseat_the_lead(forecasts):
    made = forecasts("cs", scene(6, lambda t: (0.4 if round(t * 10) % 5 > 2 else 30.0, 0.0)))
    assert made[-1].state.lead_age > 5
    assert [forecast.state.gap for forecast in made] == pytest.approx([30] * 30, abs=0.1)


def test_the_status_tells_each_situation_apart(forecasts):
    spells = [(30.0, 0.0), (inf, None), (None, None), (-inf, None), (30.0, 0.0), (None, None)]
    made = forecasts("idm", scene(24, lambda t: spells[int(t / 4)]))
    at_ends = [forecast.lead for forecast in made[19::20]]
    assert at_ends == ["measured", "none", "silent", "too_close", "measured", "silent"]
    assert made[22].lead == made[104].lead == "coasting"


def test_a_lead_in_the_blind_zone_is_still_there(forecasts):
    made = forecasts("idm", scene(20, lambda t: (1.6, 0.0) if t < 3 else (-inf, None), speed=0.0))
    assert (made[-1].lead, made[-1].state.has_lead) == ("too_close", True)
    assert made[-1].trajectory.position[-1] < 1.6


def test_a_sound_sensor_is_trusted_throughout():
    assert {(forecast.lead, forecast.lead_trust) for forecast in run(following())} == {
        ("measured", 1)
    }


@pytest.mark.parametrize(
    "fault",
    [
        faults.camera_noise(),
        lambda drive: faults.camera_noise()(drive).without("rel_speed"),
        faults.wrong_rel_speed(scale=-1),
        faults.wrong_rel_speed(bias=1.5),
        faults.frozen(faults.LEAD, 150),
    ],
    ids=["noise", "noisy gap alone", "sign", "bias", "frozen"],
)
def test_trust_goes_with_the_sensor_and_comes_back_with_it(fault):
    drive = following()
    faulty = (TIME >= 40) & (TIME < 120)
    made = run(Drive("mixed", np.where(faulty[:, None], fault(drive).table, drive.table)))
    blind = run(drive.without(*faults.LEAD))
    assert np.mean([forecast.lead == "doubted" for forecast in made[350:600]]) > 0.95
    assert np.median([np.abs(made[k].speed - blind[k].speed).max() for k in range(350, 600)]) < 0.6
    assert {forecast.lead for forecast in made[950:]} == {"measured"}
    assert warned(made[250:]) == []  # For its first seconds, noise can look like hard braking.


def test_a_doubted_sensor_still_warns(forecasts):
    biased = scene(29.5, lambda t: (120 + t / 100, -3.0) if t < 24 else (20 * (30 - t), -23.0))
    made = forecasts("adaptive", biased)
    assert made[-1].lead == "doubted"
    assert 26.0 < warned(made)[0] < 27.0


def with_dropouts(drive, rows, every):
    for signal in faults.LEAD:
        drive.column(signal)[np.arange(len(TIME)) % every >= every - rows] = np.nan
    return drive


def test_a_logger_that_ramps_to_a_crash_at_every_dropout_warns_at_the_first_at_most():
    drive = with_dropouts(following(), 40, every=200)
    drive.column("gap")[:] -= 15
    careless = faults.averaged_with_zeros(21)(drive)
    assert [time for time in warned(run(careless)) if time > 25] == []


def test_a_sound_sensor_still_warns_after_the_car_has_passed_under_a_bridge(forecasts):
    made = forecasts("adaptive", scene(15, lambda t: (25 * (8 - t % 8), -25.0)))
    assert 11.7 < min(time for time in warned(made) if time > 10) < 12.3


@pytest.mark.parametrize(("noise", "doubted"), [(1.0, 1.0), (0.0, 0.0)])
def test_a_sensor_that_drops_out_every_two_seconds_is_judged_all_the_same(noise, doubted):
    drive = faults.camera_noise(noise)(following()).without("rel_speed")
    made = run(with_dropouts(drive, 5, every=20), "cs")
    assert np.mean([f.lead == "doubted" for f in made[100:]]) == pytest.approx(doubted, abs=0.05)


@pytest.mark.parametrize("error", [-1.7, 1.7])
def test_one_noisy_first_reading_does_not_mute_the_early_warning(forecasts, error):
    made = forecasts("cs", scene(5, lambda t: (30 + 0.01 * t + error * (t == 0), 0.01)))
    assert min(forecast.lead_trust for forecast in made) > 0.9


def test_the_second_lead_comes_and_goes_without_a_jolt(forecasts):
    def sample(t):
        second = (75 - 3 * (t - 10), -3.0) if 10 <= t < 15 else (inf, None)
        return Sample(t, 20.0, None, 30.0, 0.0, None, None, *second)

    for model in ("adaptive", "idm"):
        made = forecasts(model, map(sample, np.arange(200) / 10))
        at_5s = np.array([forecast.speed[4] for forecast in made])
        drop = at_5s[49] - at_5s.min()
        assert drop > 0.2
        assert np.abs(np.diff(at_5s[40:])).max() < 0.4 * drop
        assert made[70].lead2 == pytest.approx((63, 17), abs=0.1)
        assert made[-1].lead2 is None


@pytest.mark.parametrize(
    ("delay", "speed_noise", "counts"), [(0.0, 0.0, 1.0), (0.0, 0.15, 1.0), (2.0, 0.0, 0.0)]
)
def test_a_second_lead_counts_only_if_in_step_with_the_ego(delay, speed_noise, counts):
    lead2_speed, lead_speed, speed = (22 + 3 * np.sin((TIME - lag) / 5) for lag in (0, 2, 4))
    speed = speed + 0.1 * np.sin(1.5 * TIME)
    drive = Drive.of_columns(
        "",
        TIME,
        ego_speed=speed + np.random.default_rng(0).normal(0, speed_noise, len(TIME)),
        gap=35 + np.cumsum(lead_speed - speed) / 10,
        rel_speed=lead_speed - speed,
        lead2_gap=75 + np.cumsum(lead2_speed - speed) / 10,
        lead2_rel_speed=lead2_speed - speed,
    )
    made = run(faults.late(faults.LEAD2, delay)(drive), "cs")
    assert np.mean([f.lead2 is not None for f in made[150:]]) == pytest.approx(counts, abs=0.02)


@pytest.mark.parametrize("signals", [("lead2_gap",), faults.LEAD2])
def test_plausible_white_noise_is_no_second_lead(signals):
    drive, rng = following(), np.random.default_rng(0)
    drive.column("lead2_gap")[:] = drive.column("gap") + rng.uniform(8, 20, len(TIME))
    if "lead2_rel_speed" in signals:
        drive.column("lead2_rel_speed")[:] = rng.normal(0, 1, len(TIME))
    assert not any(forecast.lead2 for forecast in run(drive, "cs")[50:])


def test_a_very_noisy_gap_alone_is_doubted_and_still_warns(forecasts):
    rng = np.random.default_rng(0)
    made = forecasts("adaptive", scene(7.5, lambda t: (20 * (8 - t) + rng.normal(0, 1.6), None)))
    assert made[-1].lead == "doubted"
    assert 4.2 < warned(made)[0] < 5.5


def test_a_gap_in_whole_metres_is_not_taken_for_frozen(forecasts):
    made = forecasts("cs", scene(200, lambda t: (round(110 - 0.4 * t), -0.4)))
    assert {forecast.lead for forecast in made} == {"measured"}


def test_a_sound_gap_is_trusted_again_once_a_wrong_relative_speed_stops():
    drive = faults.wrong_rel_speed(bias=2.0)(following())
    drive.column("rel_speed")[600:] = np.nan
    made = run(drive, "cs")
    assert (made[290].lead, made[-1].lead) == ("doubted", "measured")


def test_a_sensor_that_freezes_at_a_steady_gap_is_doubted_until_the_moment_it_thaws():
    drive = following()
    start = 300 + np.abs(drive.column("rel_speed")[300:600]).argmin()
    for signal in faults.LEAD:
        drive.column(signal)[start : start + 200] = drive.column(signal)[start]
    statuses = [forecast.lead for forecast in run(drive, "cs")][start // 2 :]
    assert set(statuses[25:99]) == {"doubted"}
    assert set(statuses[105:]) == {"measured"}
