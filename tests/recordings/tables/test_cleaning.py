import numpy as np

from speedcast.recordings.tables.cleaning import clean
from speedcast.samples import Drive

TIME = np.arange(600) / 10
SPEED = 10 + 2 * np.sin(TIME / 3)


def drive(speed, gap):
    return Drive.of_columns("video", TIME, ego_speed=speed, gap=gap, rel_speed=0 * TIME)


def test_noise_and_spikes_go_and_the_motion_stays():
    noisy = SPEED + np.random.default_rng(0).normal(0, 0.05, len(TIME))
    noisy[[100, 101, 350]] += 4
    (cleaned,) = clean(drive(noisy, 20 + 0 * TIME))
    assert np.abs(cleaned.column("ego_speed") - SPEED).max() < 0.12
    assert np.abs(cleaned.column("ego_accel") - 2 / 3 * np.cos(TIME / 3)).mean() < 0.05


def test_only_close_following_of_one_lead_for_over_15_s_is_kept():
    gap = np.select([TIME < 20, TIME < 25, TIME < 35], [20, 45, 30], 10.0)
    spans = [
        (part.name, *part.column("time")[[0, -1]].round(1)) for part in clean(drive(SPEED, gap))
    ]
    assert spans == [("video_1", 0, 19.9), ("video_2", 35, 59.9)]
    assert clean(drive(SPEED, np.nan * TIME)) == []
