"""Tells the car ahead of the lead from another echo of the lead itself."""

from __future__ import annotations

from dataclasses import dataclass
from math import exp

from speedcast.tracking.leads.objects import TrackedObject

SHORTEST_SPACING = 5.0
"""From one car's rear to the next one's, in the tightest queue."""
LONGEST_TRUCK = 19.0
"""A truck also reflects from its axles and its cab, up to this far ahead of its rear."""
OWN_MOTION, OWN_MOTION_TIME = 1.0, 3.0
"""By their speeds, two parts of one vehicle never drift so many metres apart in so many seconds."""

# Close behind a large rear, the wave also bounces off the ego's front and goes round again. That
# echo has twice the distance and twice the relative speed.
BOUNCE_RANGE, BOUNCE_DISTANCE_ERROR, BOUNCE_SPEED_ERROR = 30.0, 1.5, 0.4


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
            if other.seen.forward - lead.seen.forward > SHORTEST_SPACING:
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
    relation.drift *= exp(-step / OWN_MOTION_TIME)
    relation.drift += step * (other.rel_speed - lead.rel_speed)
    relation.is_apart |= far - near > LONGEST_TRUCK or abs(relation.drift) > OWN_MOTION
    relation.may_be_bounce &= (
        near < BOUNCE_RANGE
        and abs(far - 2 * near) < BOUNCE_DISTANCE_ERROR
        and abs(other.rel_speed - 2 * lead.rel_speed) < BOUNCE_SPEED_ERROR
    )
    relation.has_doubled_speed |= abs(lead.rel_speed) > BOUNCE_SPEED_ERROR
