"""What the collision warning needs to know of the lead."""

from __future__ import annotations

from typing import NamedTuple


class Hazard(NamedTuple):
    ready: bool
