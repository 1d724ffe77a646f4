"""Seconds to ROS stamps and back."""

from __future__ import annotations

from typing import Any

LAST_SECOND = 2**31 - 1


def split(seconds: float) -> tuple[int, int]:
    """A stamp's `sec` and `nanosec`. Times that a stamp cannot hold are clipped."""
    whole, fraction = divmod(min(max(seconds, -LAST_SECOND), LAST_SECOND), 1)
    return divmod(int(whole) * 10**9 + round(fraction * 1e9), 10**9)


def seconds_of(stamp: Any) -> float:
    return float(stamp.sec + stamp.nanosec / 1e9)
