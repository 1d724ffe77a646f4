"""Which of drive, model and target decide a study's errors."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import combinations
from typing import Any

import numpy as np

FACTORS = ("drive", "model", "target")


def anova(rows: Sequence[dict[str, Any]], error: str) -> dict[str, dict[str, float]]:
    """A type II table for the logarithm of `error`; empty if the grid is too small for one.

    Errors span orders of magnitude, and on a plain scale one runaway trial would decide every test.
    Each cell holds one trial, so the highest interaction serves as the residual: pairs are tested
    only when all three factors vary.
    """
    rows = [row for row in rows if 0 < row[error] < np.inf]
    factors = [factor for factor in FACTORS if len({row[factor] for row in rows}) > 1]
    if len(factors) < 2:
        return {}

    import pandas as pd  # These take seconds, and a single trial needs neither.
    from statsmodels.formula.api import ols
    from statsmodels.stats.anova import anova_lm

    pairs = [":".join(pair) for pair in combinations(factors, 2)] if len(factors) > 2 else []
    frame = pd.DataFrame({factor: [row[factor] for row in rows] for factor in factors})
    frame["log_error"] = np.log10([row[error] for row in rows])
    # Failed trials can leave too few cells to tell the interactions apart.
    for terms in (factors + pairs, factors):
        model = ols(f"log_error ~ {' + '.join(terms)}", frame)
        if np.linalg.matrix_rank(model.exog) == model.exog.shape[1] < len(rows):
            table = anova_lm(model.fit(), typ=2)
            table.columns = ["sum_of_squares", "df", "f", "p"]
            return {term: table.loc[term].to_dict() for term in terms}
    return {}
