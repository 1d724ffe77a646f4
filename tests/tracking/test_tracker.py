from math import inf, nan

import numpy as np
import pytest

from speedcast import Forecaster
from speedcast.samples import Drive
from speedcast.signals import Sample
from speedcast.tracking import state as s
from speedcast.tracking.tracker import Tracker


def steady(seconds, rate=10, start=0.0, **signals):
    values = {"ego_speed": 20.0, "gap": 30.0, "rel_speed": 0.0} | signals
    return [Sample(start + k / rate, **values) for k in range(round(seconds * rate))]


@pytest.mark.parametrize("start", [0.0, 3.07, 1617660469.6])
@pytest.mark.parametrize("rate", [5, 10, 50, 83])
def test_five_forecasts_a_second_at_the_first_speed_of_each_slot(forecasts, start, rate):
    times = np.array([f.time for f in forecasts("cs", steady(20, rate, start))]) - start
    late = times - 0.2 * np.arange(100)
    assert late.min() > -2e-4
    assert late.max() < 1 / rate - 2e-4


@pytest.mark.parametrize("bias", [None, 0.0, 0.5])
def test_acceleration_is_found_with_or_without_a_biased_accelerometer(forecasts, bias):
    rng = np.random.default_rng(0)
    samples = [
        Sample(t, 5 + 0.8 * t + rng.normal(0, 0.02), None if bias is None else 0.8 + bias)
        for t in np.arange(0, 15, 0.02)
    ]
    accels = [f.state.ego_accel for f in forecasts("cs", samples)[25:]]
    assert np.mean(accels) == pytest.approx(0.8, abs=0.05)
    assert np.std(accels) < 0.1


@pytest.mark.parametrize("rel_speed", [-2.5, 0.4])
def test_relative_speed_is_found_from_a_gap_in_whole_metres(forecasts, rel_speed):
    samples = [Sample(t, 20, gap=round(80 + rel_speed * t)) for t in np.arange(0, 25, 0.1)]
    errors = [f.state.lead_speed - 20 - rel_speed for f in forecasts("cs", samples)[30:]]
    assert np.abs(errors).mean() < 0.2


def test_a_lead_is_coasted_through_a_dropout_and_then_given_up(forecasts):
    closing = [Sample(t, 20, gap=50 - t, rel_speed=-1) for t in np.arange(0, 5, 0.1)]
    after = forecasts("cs", closing + steady(4, start=5, gap=None, rel_speed=None))
    assert after[32].state.gap == pytest.approx(50 - 6.4, abs=0.1)
    assert not after[36].state.has_lead
    assert after[36].trajectory.lead_position is None


@pytest.mark.parametrize("rel_speed", [0.0, None])
def test_a_cut_in_starts_a_new_lead_and_is_not_read_as_speed(forecasts, rel_speed):
    smear = [Sample(5.0, 20, gap=24), Sample(5.1, 20, gap=16)]
    samples = steady(5, rel_speed=rel_speed) + smear
    states = [
        f.state for f in forecasts("cs", samples + steady(2, 10, 5.2, gap=13, rel_speed=rel_speed))
    ]
    assert states[28].gap == pytest.approx(13, abs=0.2)
    assert states[28].lead_age < 0.7
    assert max(abs(state.lead_speed - 20) for state in states) < 0.5


def test_one_ghost_reading_changes_nothing(forecasts):
    samples = steady(6)
    samples[40] = samples[40]._replace(gap=5.0)
    states = [f.state for f in forecasts("cs", samples)]
    assert min(state.gap for state in states) == pytest.approx(30, abs=0.01)
    assert states[-1].lead_age > 5


@pytest.mark.slow
def test_separate_messages_equal_one_row(forecasts, simulated):
    rows = list(simulated[0].samples())[:600]
    messages = [
        Sample(row.time, **{signal: getattr(row, signal)})
        for row in rows
        for signal in ("rel_speed", "gap", "ego_accel", "ego_speed")
    ]
    together, apart = ([f.speed for f in forecasts("idm", given)] for given in (rows, messages))
    np.testing.assert_array_equal(together, apart)


@pytest.mark.parametrize(
    ("bad", "signal", "reason"),
    [
        (Sample(4.95, nan), "ego_speed", "not finite"),
        (Sample(4.95, 655.35), "ego_speed", "out of range"),
        (Sample(4.95, 0.0), "ego_speed", "spike"),
        (Sample(4.9, 21.0), "ego_speed", "repeated"),
        (Sample(4.5, 21.0), "ego_speed", "late"),
        (Sample(4e9, 20.0), "ego_speed", "clock jump"),
        (Sample(-100.0, 20.0), "ego_speed", "clock jump"),
        (Sample(inf, 20.0), "ego_speed", "bad stamp"),
        (Sample(10**400, 20.0), "ego_speed", "bad stamp"),
        (Sample(4.95, 10**400), "ego_speed", "not finite"),
        (Sample(4.95, gap=10**400), "gap", "not finite"),
        (Sample(4.95, gap="far"), "gap", "not finite"),
        (Sample(4.95, gap=-3.0), "gap", "out of range"),
        (Sample(4.95, rel_speed=-inf), "rel_speed", "not finite"),
        (Sample(4.95, ego_accel=300.0), "ego_accel", "out of range"),
        (Sample(4.6, gap=8.0), "gap", "late"),
    ],
)
def test_a_bad_sample_is_counted_and_changes_nothing(forecasts, bad, signal, reason):
    clean, forecaster = steady(10), Forecaster("adaptive")
    faulty = forecasts(forecaster, [*clean[:50], bad, *clean[50:]])
    assert forecaster.health.inputs[signal].rejected == {reason: 1}
    np.testing.assert_array_equal(
        [f.speed for f in faulty], [f.speed for f in forecasts("adaptive", clean)]
    )


@pytest.mark.parametrize("start", [0.0, 130.0, 3e9])
def test_it_recovers_from_a_clock_jump_within_a_second(forecasts, start):
    samples = steady(10, start=100) + steady(3, start=start, ego_speed=5.0, gap=12.0)
    after = forecasts("adaptive", samples)[50:]
    assert len(after) in (14, 15)
    assert after[0].time - start < 0.3
    assert after[3].state.gap == pytest.approx(12, abs=0.1)
    assert after[3].speed[0] == pytest.approx(5, abs=0.3)


@pytest.mark.parametrize("offset", [-1.6e9, -3.0, 2.0, 5000.0])
def test_a_radar_on_another_clock_is_moved_onto_the_speeds(forecasts, offset):
    samples = []
    for t in np.arange(0, 10, 0.1):
        samples += [Sample(1.6e9 + t + offset, gap=50 - t, rel_speed=-1), Sample(1.6e9 + t, 20)]
    forecaster = Forecaster("idm")
    states = [f.state for f in forecasts(forecaster, samples)]
    assert states[3].has_lead
    assert states[-1].gap == pytest.approx(50 - 9.8, abs=0.1)
    assert forecaster.health.other_clock["gap"] == pytest.approx(offset, abs=0.01)


def test_a_silent_speed_gives_no_forecast_and_is_no_second_clock(forecasts):
    forecaster = Forecaster("idm")
    samples = steady(5) + steady(30, start=5, ego_speed=None) + steady(1, start=35)
    made = forecasts(forecaster, samples)
    assert len(made) == 30
    assert made[25].state.has_lead
    assert not forecaster.health.other_clock


def test_reversing_forecasts_a_standstill(forecasts):
    forecaster = Forecaster("adaptive")
    made = forecasts(forecaster, steady(5, ego_speed=-1.5, gap=None, rel_speed=None))
    assert forecaster.health.reversing
    assert 0 <= made[-1].speed.min() <= made[-1].speed.max() < 0.5


def late_by(delay, drive, *signals):
    """The drive's rows in their order of arrival, if these signals come so much later."""
    others = [signal for signal in Sample._fields[1:] if signal not in signals]
    rows = np.r_[drive.without(*others).table, drive.without(*signals).table]
    time = drive.column("time")
    return rows[np.argsort(np.r_[time + delay - 1e-6, time], kind="stable")]


def last_states(table):
    tracker = Tracker()
    return np.array([tracker.states[: s.ORIGIN + 1].copy() for _ in tracker.run(table)]), tracker


@pytest.fixture(scope="module")
def surging():
    time = np.arange(600) / 10
    speed, accel = 15 + 4 * np.sin(time / 2), 2 * np.cos(time / 2)
    gap = 40 + 8 * np.cos(time / 2)  # To a lead at 15 m/s.
    signals = {"gap": gap, "rel_speed": 15 - speed, "brake": accel < -1, "power": 2e4 * accel}
    return Drive.of_columns("", time, ego_speed=speed, ego_accel=accel, **signals)


@pytest.mark.parametrize("delay", [0.3, 1.0])
def test_a_late_lead_is_taken_at_its_own_stamps(surging, delay):
    states, tracker = last_states(late_by(delay, surging, "gap", "rel_speed"))
    assert states[50:, s.ORIGIN, s.LEAD_SPEED] == pytest.approx(15, abs=0.1)
    assert states[50:, s.ORIGIN, s.GAP] == pytest.approx(surging.column("gap")[100::2], abs=0.15)
    assert set(states[50:, s.ORIGIN, s.LEAD_STATUS]) == {s.STATUS_MEASURED}
    assert tracker.health.inputs["gap"].delay == pytest.approx(delay, abs=0.06)
    assert tracker.health.inputs["ego_accel"].delay == 0


@pytest.mark.parametrize("late", ["gap", "rel_speed"])
@pytest.mark.parametrize("delay", [0.3, 0.9])
def test_a_gap_and_its_relative_speed_may_be_late_by_different_times(late, delay):
    time = np.arange(400) / 10
    gap, rel_speed = 40 - 8 * np.cos(time / 3), 8 / 3 * np.sin(time / 3)
    drive = Drive.of_columns("", time, ego_speed=20 + 0 * time, gap=gap, rel_speed=rel_speed)
    now = last_states(late_by(delay, drive, late))[0][25:, s.ORIGIN]
    assert now[:, s.GAP] == pytest.approx(gap[50::2], abs=0.3)
    assert now[:, s.LEAD_SPEED] == pytest.approx(20 + rel_speed[50::2], abs=0.3)
    assert set(now[:, s.LEAD_STATUS]) == {s.STATUS_MEASURED}


@pytest.mark.parametrize(("delay", "most"), [(0.3, 0.8), (1.0, 1.0)])
def test_a_late_accelerometer_helps_while_it_can_and_never_misleads(delay, most):
    time = np.arange(600) / 10
    accel, noise = 2 * np.cos(1.5 * time), np.random.default_rng(0).normal(0, 0.1, len(time))
    speed = 15 + np.sin(1.5 * time) / 0.75 + noise
    drive = Drive.of_columns("", time, ego_speed=speed, ego_accel=accel)

    def error(table):
        return np.abs(last_states(table)[0][50:, s.ORIGIN, s.EGO_ACCEL] - accel[100::2]).mean()

    without = error(drive.without("ego_accel").table)
    assert error(late_by(delay, drive, "ego_accel")) <= most * without


@pytest.mark.parametrize("signal", ["brake", "power"])
def test_a_late_held_signal_mends_the_past(surging, signal):
    on_time, late = (last_states(late_by(d, surging, signal))[0][-50] for d in (0.0, 1.0))
    column = s.HELD[signal][1]
    assert np.ptp(on_time[:, column]) > 0
    np.testing.assert_allclose(late[:-5, column], on_time[:-5, column], atol=1e-6)


def test_power_is_the_mean_over_each_tick():
    time = np.arange(100) / 50
    drive = Drive.of_columns("", time, ego_speed=10 + time, power=1000 * time)
    states = last_states(drive.table)[0]
    assert states[-1, s.ORIGIN, s.HELD["power"][1]] == pytest.approx(1000 * (1.8 - 0.1))


def test_a_table_of_another_width_is_refused():
    with pytest.raises(ValueError, match="columns"):
        next(Tracker().run(np.zeros((3, 5))))


@pytest.mark.parametrize(("odd", "shift", "jumps"), [(0, 0.8, 1), (1, -0.8, 0)])
def test_one_odd_stamp_at_the_start_costs_no_more_than_a_tick(forecasts, odd, shift, jumps):
    samples = [Sample(10 + step / 50 + shift * (step == odd), 20.0) for step in range(50)]
    forecaster = Forecaster("cs")
    times = [forecast.time for forecast in forecasts(forecaster, samples)]
    assert times[-4:] == pytest.approx([10.2, 10.4, 10.6, 10.8], abs=0.05)
    assert forecaster.health.clock_jumps == jumps
