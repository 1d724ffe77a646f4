"""Which detections fall within which gates."""

import numpy as np
import pytest

from speedcast.tracking.leads.matching import NONE, assign, take_best
from speedcast.tracking.leads.objects import OBJECT, Gate
from speedcast.tracking.leads.scan import Detection, Scan


def test_a_gate_takes_the_best_fit_that_is_unused_and_uses_up_the_others_within_it():
    rng = np.random.default_rng(0)

    def places(count):
        """In whole numbers, so that ties and the edges of gates are met. Some have no speed."""
        table = rng.integers(0, [20, 5, 5], (count, 3)).astype(float)
        table[rng.random(count) < 0.3, 2] = np.nan
        return table

    for count in range(0, 40, 3):
        seen, expected, reaches = places(count), places(10), rng.integers(1, 5, (10, 3))
        mismatches = np.fmax.reduce(abs(seen - expected[:, None]) / reaches[:, None], axis=2)
        detections, used = Scan(*seen.T, np.zeros(count, bool)).records(), set()
        for gate, row in zip(np.hstack([expected, reaches]), mismatches, strict=True):
            within = [n for n in row.argsort(kind="stable") if row[n] < 1 and n not in used]
            used.update(within)
            assert take_best(Gate(*gate), detections) == (within[0] if within else NONE)
            assert set(np.flatnonzero(detections["is_used"])) == used


@pytest.mark.parametrize(("speeds", "objects"), [((-10, -10), 1), ((-10, 0), 2), ((0, -10), 2)])
def test_two_new_detections_side_by_side_are_one_object_if_their_speeds_agree(speeds, objects):
    scan = Scan.of([Detection(50.0, 0.0, speeds[0]), Detection(50.5, 0.4, speeds[1])])
    assert len(assign(np.zeros(0, OBJECT), scan.records(), 1.0, 0.1, 20.0)) == objects
