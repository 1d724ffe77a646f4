"""The topics that bags and the node use when no profile names others."""

from __future__ import annotations

from typing import NamedTuple


class DefaultTopic(NamedTuple):
    topic: str
    type: str
    field: str


DEFAULT_TOPICS = {
    "ego_accel": DefaultTopic("/can/accel", "geometry_msgs/msg/AccelStamped", "accel.linear.x"),
    "gap": DefaultTopic("/radar/gap", "sensor_msgs/msg/Range", "range"),
    "rel_speed": DefaultTopic(
        "/radar/rel_speed", "geometry_msgs/msg/TwistStamped", "twist.linear.x"
    ),
    "ego_speed": DefaultTopic("/can/speed", "geometry_msgs/msg/TwistStamped", "twist.linear.x"),
}
"""By signal, in the order to publish one sample: speed triggers the forecast, so it is last."""

RANGE_LIMITS = (0.0, 1000.0)
"""The `min_range` and `max_range` of the gap messages that speedcast writes."""
