from itertools import product

import numpy as np
import pytest

from speedcast_training.studies.anova import anova


def grid(log_error):
    return [
        {"drive": f"d{d}", "model": f"m{m}", "target": f"t{t}", "error": 10 ** log_error[d, m, t]}
        for d, m, t in product(*map(range, log_error.shape))
    ]


def test_it_finds_the_planted_effects_and_agrees_with_sums_worked_by_hand():
    log_error = np.random.default_rng(1).normal(0, 0.05, (3, 4, 3))
    log_error[:, :, 0] += 1
    log_error[:, 0, 1] += 1
    table = anova(grid(log_error), "error")
    assert {term for term in table if table[term]["p"] < 1e-3} == {
        "model",
        "target",
        "model:target",
    }
    between_targets = 12 * ((log_error.mean(axis=(0, 1)) - log_error.mean()) ** 2).sum()
    assert table["target"]["sum_of_squares"] == pytest.approx(between_targets)
    assert table["model:target"]["df"] == 6


@pytest.mark.parametrize(
    ("shape", "terms"), [((1, 1, 1), []), ((3, 1, 1), []), ((3, 1, 2), ["drive", "target"])]
)
def test_small_grids_get_what_they_can_support(shape, terms):
    assert list(anova(grid(np.random.default_rng(0).normal(size=shape)), "error")) == terms


def test_a_missing_cell_drops_the_interactions_of_a_small_grid():
    rows = grid(np.random.default_rng(0).normal(size=(2, 2, 2)))
    rows[0]["error"] = np.nan
    assert list(anova(rows, "error")) == ["drive", "model", "target"]
