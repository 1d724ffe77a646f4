"""What a radar, camera or lidar reports at one time."""

from __future__ import annotations

from collections.abc import Iterable
from math import nan
from typing import NamedTuple

import numpy as np

from speedcast.compiled import Record, floats, record_type
from speedcast.samples import Array, Indices, Mask

DETECTION = record_type(
    [
        *floats("forward", "left", "rel_speed"),
        ("offset", float),  # m to the left of the lane's centre.
        ("trusted", bool),
        ("is_used", bool),  # `matching` has given it to an object.
    ]
)
"""A `Detection` in compiled code."""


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

    def select(self, which: Mask | Indices | list[int] | slice) -> Scan:
        return Scan(
            self.forward[which], self.left[which], self.rel_speed[which], self.trusted[which]
        )

    def records(self) -> Record:
        """A copy for compiled code, which has one type whatever arrays the scan was made of."""
        records = np.zeros(len(self.forward), DETECTION)
        records["forward"], records["left"], records["rel_speed"], records["trusted"] = self
        return records

    def detection(self, number: int) -> Detection:
        return Detection._make(column.item(number) for column in self)

    def detections(self) -> list[Detection]:
        rows = zip(*[column.tolist() for column in self], strict=True)
        return [tuple.__new__(Detection, row) for row in rows]
