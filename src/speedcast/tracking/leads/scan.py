"""What a radar, camera or lidar reports at one time."""

from __future__ import annotations

from collections.abc import Iterable
from math import nan
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from speedcast.samples import Array

Mask = NDArray[np.bool_]


class Detection(NamedTuple):
    """One object of a scan."""

    forward: float
    """Metres from the front bumper."""
    left: float
    rel_speed: float = nan
    """Its speed minus the ego's; NaN if none is reported."""
    trusted: bool = False
    """The sensor vouches that it is an obstacle, even if it stands."""


class Scan(NamedTuple):
    """The fields of `Detection`, with an entry for each object."""

    forward: Array
    left: Array
    rel_speed: Array
    trusted: Mask

    @classmethod
    def of(cls, detections: Iterable[Detection]) -> Scan:
        table = np.array(list(detections), dtype=float).reshape(-1, len(Detection._fields))
        forward, left, rel_speed, trusted = table.T
        return cls(forward, left, rel_speed, trusted > 0)

    @property
    def size(self) -> int:
        return len(self.forward)

    def select(self, which: Mask | NDArray[np.intp] | list[int] | slice) -> Scan:
        return Scan(
            self.forward[which], self.left[which], self.rel_speed[which], self.trusted[which]
        )

    def detection(self, number: int) -> Detection:
        return Detection._make(column.item(number) for column in self)

    def detections(self) -> list[Detection]:
        rows = zip(*[column.tolist() for column in self], strict=True)
        return [tuple.__new__(Detection, row) for row in rows]
