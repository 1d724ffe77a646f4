"""What `scripts/compare` counts as a difference, and what as an error."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from comparison.differences import difference


def results(values, times=(0.0, 0.2, 0.4)):
    return {"case|time": np.c_[list(times[: len(values)])], "case|lead": np.c_[values]}


@pytest.mark.parametrize(
    ("after", "largest", "count"),
    [
        (results([1 + 1e-12, np.inf, np.nan]), 0, 0),
        (results([1.5, np.inf, np.nan]), 0.5, 1),
        (results([1, 9, 9]), np.inf, 2),
        (results([1, np.inf]), np.inf, 1),
        (results([1, np.inf, np.nan], times=(0.0, 0.2, 0.5)), np.inf, 1),
    ],
    ids=["rounding", "moved", "now finite", "one missing", "at another time"],
)
def test_what_counts_as_a_difference(after, largest, count):
    found = difference(results([1, np.inf, np.nan]), after, ["case"], "lead")
    assert (found.largest, found.count) == (pytest.approx(largest, abs=1e-9), count)


def test_a_working_tree_that_cannot_be_imported_is_an_error_and_no_difference(tmp_path):
    (tmp_path / "speedcast.py").write_text("half edited")
    done = subprocess.run(
        [sys.executable, "-m", "comparison"],
        cwd=Path(__file__).parents[1],
        env=os.environ | {"PYTHONPATH": str(tmp_path)},
        capture_output=True,
        text=True,
    )
    assert (done.returncode, "SyntaxError" in done.stderr) == (2, True)
