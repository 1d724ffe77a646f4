"""Tells the car ahead of the lead from another echo of the lead itself."""

from __future__ import annotations

from math import exp

from speedcast.compiled import Record, formula, record_type

_SHORTEST_SPACING = 5.0  # m from one car's rear to the next one's, in the tightest queue.
_LONGEST_TRUCK = 19.0  # m. A truck also reflects from its axles and cab, so far ahead of its rear.
_OWN_MOTION = 1.0  # m. By their speeds, two parts of one vehicle never drift so far apart
_OWN_MOTION_TIME = 3.0  # in so many s.

# Close behind a large rear, the wave also bounces off the ego's front and goes round again. That
# echo has twice the distance and twice the relative speed.
_BOUNCE_RANGE = 30.0  # m. From a lead further off, it is too weak.
_BOUNCE_DISTANCE_ERROR = 1.5  # m
_BOUNCE_SPEED_ERROR = 0.4  # m/s

RELATION = record_type(
    [
        ("time", float),
        ("is_lead", bool),  # It was the lead itself at that time,
        ("is_beyond", bool),  # or a car beyond it.
        ("drift", float),  # m
        ("is_apart", bool),
        ("may_be_bounce", bool),
        ("has_doubled_speed", bool),
    ]
)
"""How an object has moved against the lead, up to the last scan that showed one."""


@formula
def mark_other_cars(objects: Record, lead: Record) -> None:
    """Set `may_be_lead2` of the cars that are beyond the lead and no part of it. Once a scan."""
    is_same_lead, step = lead.relation.is_lead, lead.time - lead.relation.time
    for other in objects:
        relation = other.relation
        is_beyond = other.may_lead and other.seen.forward - lead.seen.forward > _SHORTEST_SPACING
        goes_on = is_same_lead and is_beyond and relation.is_beyond
        relation.time, relation.is_lead, relation.is_beyond = lead.time, other.is_lead, is_beyond
        if not goes_on:
            relation.drift, relation.is_apart = 0.0, False
            relation.may_be_bounce, relation.has_doubled_speed = True, False
        if is_beyond and other.time == lead.time:
            _compare(relation, lead, other, step if goes_on else 0.0)
        is_bounce = relation.may_be_bounce and relation.has_doubled_speed
        other.may_be_lead2 = relation.is_apart and not is_bounce


@formula
def _compare(relation: Record, lead: Record, other: Record, step: float) -> None:
    near, far = lead.seen.forward, other.seen.forward
    relation.drift *= exp(-step / _OWN_MOTION_TIME)
    relation.drift += step * (other.rel_speed - lead.rel_speed)
    relation.is_apart |= far - near > _LONGEST_TRUCK or abs(relation.drift) > _OWN_MOTION
    relation.may_be_bounce &= (
        near < _BOUNCE_RANGE
        and abs(far - 2 * near) < _BOUNCE_DISTANCE_ERROR
        and abs(other.rel_speed - 2 * lead.rel_speed) < _BOUNCE_SPEED_ERROR
    )
    relation.has_doubled_speed |= abs(lead.rel_speed) > _BOUNCE_SPEED_ERROR
