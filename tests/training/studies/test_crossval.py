import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from speedcast.errors import DriveError
from speedcast.samples import Drive
from speedcast.signals import Sample
from speedcast_training.studies.crossval import score_fold, split


def drive(name, seconds):
    return Drive.of(name, (Sample(k / 10, 10.0) for k in range(10 * seconds + 1)))


@given(st.lists(st.integers(50, 200), min_size=3, max_size=5), st.integers(2, 10))
def test_folds_are_contiguous_of_equal_duration_and_lose_nothing(lengths, count):
    drives = [drive(str(number), seconds) for number, seconds in enumerate(lengths)]
    folds = split(drives, count)
    rejoined = np.vstack([piece.table for fold in folds for piece in fold])
    np.testing.assert_array_equal(rejoined, np.vstack([whole.table for whole in drives]))
    seconds = [sum(np.ptp(piece.column("time")) for piece in fold) for fold in folds]
    assert seconds == pytest.approx([sum(lengths) / count] * count, abs=0.25)


def test_a_wild_stamp_does_not_move_the_cuts():
    whole = drive("wild", 100)
    whole.table[200, 0] = 1e9
    assert [len(fold[0].table) for fold in split([whole], 2)] == pytest.approx([500, 500], abs=2)


def test_a_fold_is_scored_by_a_model_that_never_saw_it():
    class Spy:
        model = "decay"

        def fit(self, drives):
            self.seen = np.concatenate([piece.column("time") for piece in drives])
            return self.model

    spy = Spy()
    result = score_fold(spy, split([drive("one", 90)], 3), 1)
    assert len(spy.seen) == pytest.approx(600, abs=2)
    assert not ((spy.seen > 30.05) & (spy.seen < 59.95)).any()
    assert result.score.count == pytest.approx(5 * (30 - 14), abs=1)


def test_too_little_driving_is_refused():
    with pytest.raises(DriveError, match="too little for 10 folds"):
        split([drive("short", 100)], 10)
