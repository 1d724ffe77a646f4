"""The limits that `evaluate --fail-above` sets on error figures."""

from __future__ import annotations

import re
from math import inf
from typing import Any, NamedTuple

import click

_FIGURE = re.compile(r"mean_mae|ratio|interval_ratio|into_lead|(mae|rmse)_([1-9]|10)s")
FIGURES = "mean_mae, ratio, interval_ratio, into_lead, mae_1s ... mae_10s, rmse_1s ... rmse_10s"


class Limit(NamedTuple):
    figure: str
    most: float

    @classmethod
    def parse(cls, text: str) -> Limit:
        figure, _, number = text.rpartition("=")
        figure = figure.strip() or "mean_mae"
        if not _FIGURE.fullmatch(figure):
            raise click.BadParameter(f"no figure '{figure}'; choose from: {FIGURES}")
        try:
            most = float(number)
        except ValueError:
            most = -inf
        if not 0 <= most < inf:
            raise click.BadParameter(f"'{number}' is not a number of zero or more")
        return cls(figure, most)

    def breach(self, figures: dict[str, Any]) -> str | None:
        """What is wrong with one model's figures, if anything. An unknown figure does not pass."""
        if self.figure in figures:
            value = figures[self.figure]
        else:
            name, seconds = self.figure.removesuffix("s").split("_")
            value = figures[name][int(seconds) - 1]
        if value <= self.most:
            return None
        return f"{self.figure} is {value:.4f}, and the limit is {self.most:g}"
