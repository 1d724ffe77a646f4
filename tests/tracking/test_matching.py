"""Which detections fall within which gates."""

import numpy as np

from speedcast.tracking.leads.matching import candidates
from speedcast.tracking.leads.objects import Gate
from speedcast.tracking.leads.scan import Scan


def test_a_gate_holds_what_trying_every_pair_finds_with_the_best_fit_first():
    rng = np.random.default_rng(0)

    def places(count):
        """In whole numbers, so that ties and the edges of gates are met. Some have no speed."""
        table = rng.integers(0, [20, 5, 5], (count, 3)).astype(float)
        table[rng.random(count) < 0.3, 2] = np.nan
        return table

    for count in range(40):
        seen, expected, reaches = places(count), places(10), rng.integers(1, 5, (10, 3))
        mismatches = np.fmax.reduce(abs(seen - expected[:, None]) / reaches[:, None], axis=2)
        gates = [Gate(*row) for row in np.hstack([expected, reaches]).tolist()]
        assert candidates(gates, Scan(*seen.T, np.zeros(count, bool))) == [
            [number for number in row.argsort(kind="stable") if row[number] < 1]
            for row in mismatches
        ]
