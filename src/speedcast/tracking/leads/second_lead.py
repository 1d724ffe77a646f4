"""Tells the car ahead of the lead from another echo of the lead itself."""

from __future__ import annotations

from dataclasses import dataclass
from math import exp

from speedcast.tracking.leads.objects import TrackedObject

_SHORTEST_SPACING = 5.0  # m from one car's rear to the next one's, in the tightest queue.
_LONGEST_TRUCK = 19.0  # m. A truck also reflects from its axles and cab, so far ahead of its rear.
_OWN_MOTION = 1.0  # m. By their speeds, two parts of one vehicle never drift so far apart
_OWN_MOTION_TIME = 3.0  # in so many s.

# Close behind a large rear, the wave also bounces off the ego's front and goes round again. That
# echo has twice the distance and twice the relative speed.
_BOUNCE_RANGE = 30.0  # m. From a lead further off, it is too weak.
_BOUNCE_DISTANCE_ERROR = 1.5  # m
_BOUNCE_SPEED_ERROR = 0.4  # m/s


@dataclass(slots=True)
class _Relation:
    """How an object has moved against the lead."""

    drift: float = 0.0
    is_apart: bool = False
    may_be_bounce: bool = True
    has_doubled_speed: bool = False


class EchoFilter:
    def __init__(self) -> None:
        self._lead: TrackedObject | None = None
        self._time = 0.0
        self._relations: dict[TrackedObject, _Relation] = {}

    def other_cars(self, lead: TrackedObject, objects: list[TrackedObject]) -> list[TrackedObject]:
        """Those of `objects` that are beyond the lead and no part of it. Call it once a scan."""
        known = self._relations if lead is self._lead else {}
        step, self._lead, self._time = lead.time - self._time, lead, lead.time
        self._relations = {}
        for other in objects:
            if other.seen.forward - lead.seen.forward > _SHORTEST_SPACING:
                relation = self._relations[other] = known.get(other) or _Relation()
                if other.time == lead.time:
                    _compare(relation, lead, other, step if other in known else 0.0)
        return [
            other
            for other, relation in self._relations.items()
            if relation.is_apart and not (relation.may_be_bounce and relation.has_doubled_speed)
        ]


def _compare(relation: _Relation, lead: TrackedObject, other: TrackedObject, step: float) -> None:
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
