"""A coarse gap that freezes, and a new track whose speed starts from 0. Simulated."""

import numpy as np
import pytest

from speedcast import Forecaster
from speedcast.control.warning import CollisionWarning
from speedcast.inputs.profile.schema import load_profile
from speedcast.recordings.drives import read_drive
from speedcast.samples import Drive

TIME = np.arange(900) / 10


def outputs(drive):
    """The time, the lead's status, the warning and its readiness at each forecast."""
    warning = CollisionWarning()
    made = (forecast for _, forecast in Forecaster("cs").run(drive.table))
    rows = [(f.time, f.lead, warning.update(f).warning, warning.ready) for f in made]
    return map(np.array, zip(*rows, strict=True))


def in_whole_metres(gap, speed):
    return Drive.of_columns("", TIME, ego_speed=np.full(len(TIME), speed), gap=np.round(gap))


def test_a_gap_in_whole_metres_that_freezes_at_a_steady_speed_is_doubted_until_it_thaws():
    gap = 40 + 2 * np.sin(TIME / 3)
    gap[200:700] = gap[200]
    time, lead, _, ready = outputs(in_whole_metres(gap, 27.0))
    frozen, sound = (time > 46) & (time < 70), ((time > 2) & (time < 40)) | (time > 76)
    assert set(lead[frozen]) == {"doubted"}
    assert not ready[frozen].any()
    assert set(lead[sound]) == {"measured"}
    assert ready[sound].all()


@pytest.mark.parametrize(
    ("gap", "speed"),
    [(40 + TIME / 20, 27.0), (np.minimum(4 + TIME / 2, 8), 0.0)],
    ids=["steady following", "in a queue"],
)
def test_a_sound_gap_in_whole_metres_may_stay_the_same_for_long(gap, speed):
    _, lead, _, ready = outputs(in_whole_metres(gap, speed))
    assert set(lead) == {"measured"}
    assert ready[10:].all()


def new_track(speed, reported_share, gap_before=np.inf):
    """A car at our speed, from 5 s on. `reported_share` takes the track's age."""
    rng, time = np.random.default_rng(1), TIME[:250]
    share = np.where(time < 5, 1.0, reported_share((time - 5).clip(0)))
    return Drive.of_columns(
        "",
        time,
        ego_speed=np.full(len(time), speed),
        gap=np.where(time < 5, gap_before, 35) + rng.normal(0, 0.07, len(time)),
        lead_speed=speed * share + rng.normal(0, 0.07, len(time)),
    )


@pytest.mark.parametrize("gap_before", [np.inf, 60, 35], ids=["empty road", "cut-in", "same car"])
@pytest.mark.parametrize(("speed", "time_constant"), [(8, 0.5), (16, 0.3), (22, 0.6), (30, 1.0)])
def test_a_track_whose_speed_starts_from_zero_is_believed_once_it_has_settled(
    speed, time_constant, gap_before
):
    drive = new_track(speed, lambda age: 1 - np.exp(-age / time_constant), gap_before)
    time, lead, warning, ready = outputs(drive)
    settled = time > 5.5 + time_constant * np.log(speed / 0.3)
    assert set(lead[settled]) == {"measured"}
    assert ready[settled].all()
    assert not warning.any()


@pytest.mark.parametrize("share", [lambda age: 0.7 + 0 * age, lambda age: 0.7 - 0.7 * np.exp(-age)])
def test_a_speed_that_never_catches_up_with_its_gap_stays_doubted(share):
    time, lead, _, ready = outputs(new_track(20.0, share))
    assert set(lead[time > 7]) == {"doubted"}
    assert not ready[time > 7].any()


def test_a_track_that_is_born_standing_in_a_bag(data):
    bag = data / "car_cases/track_born_standing_14/drive.mcap"
    time, lead, warning, _ = outputs(read_drive(bag, load_profile("autoware_map")))
    assert set(lead[time >= 1767225600 + 12]) == {"measured"}
    assert not warning.any()
