"""Gradient-boosted regression trees, stored as one table of nodes."""

from __future__ import annotations

from typing import Any

import numpy as np

from speedcast.compiled import formula
from speedcast.models.regression import Regression, rollout_of
from speedcast.models.spec import ModelFile
from speedcast.samples import Array

_INPUT, _LEFT, _RIGHT = range(3)  # The columns of `splits`.


@formula
def regress(values: Array, parameters: Any) -> float:
    roots, splits, numbers, total = parameters
    for node in roots:
        while splits[node, _INPUT] >= 0:
            below = values[splits[node, _INPUT]] <= numbers[node]
            node = splits[node, _LEFT] if below else splits[node, _RIGHT]
        total += numbers[node]
    return float(total)


class BoostedTrees(Regression):
    """A row of `splits` is (input, left, right); input -1 marks a leaf.

    `numbers` holds a split's threshold or a leaf's value.
    """

    rollout = staticmethod(rollout_of(regress))

    def __init__(self, file: ModelFile) -> None:
        super().__init__(file)
        numbers = file.array("numbers", None)
        splits = file.array("splits", len(numbers), 3).astype(np.int64)
        roots = file.array("roots", None).astype(np.int64)
        inner = np.flatnonzero(splits[:, _INPUT] >= 0)
        # Children come after their parents, so every walk ends.
        sound = (
            (splits[:, _INPUT] < len(self.inputs)).all()
            and (splits[inner, _LEFT:] > inner[:, None]).all()
            and (splits[:, _LEFT:] < len(numbers)).all()
            and ((roots >= 0) & (roots < len(numbers))).all()
        )
        if not sound:
            raise file.damaged("a tree points outside its table")
        self.parameters = (roots, splits, numbers, float(file.setting("intercept", (int, float))))
