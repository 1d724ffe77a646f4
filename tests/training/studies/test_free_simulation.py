import numpy as np
import pytest

from speedcast.samples import Drive
from speedcast.signals import Sample
from speedcast_training.studies.fitting import Recipe
from speedcast_training.studies.free_simulation import Series, collisions, run_trial


def test_only_the_first_four_fifths_behind_the_lead_are_fitted_on():
    samples = (Sample(500 + k / 10, 10, None, 20 if k >= 200 else None) for k in range(1200))
    series = Series.of(Drive.of("late lead", samples))
    assert series.fitted_part.column("time")[[0, -1]] == pytest.approx([520, 599.9], abs=0.15)
    assert series.fitted_part.column("time")[-1] < series.run.time[series.split]


def test_a_collision_counts_once_however_long_it_lasts():
    assert collisions(np.array([3, 1, -1, -2, 1, 0, 2.0])) == 2


def test_only_the_last_fifth_is_scored(drive_of):
    accel = np.repeat([-0.3, 0.1], [790, 210])
    series = Series.of(drive_of(accel, np.zeros(1000)))
    row = run_trial(series, Recipe("cs", "accel", 0, None)).row
    assert [row["rmse_accel"], row["one_step_mse"]] == pytest.approx([0.1, 0.01])
