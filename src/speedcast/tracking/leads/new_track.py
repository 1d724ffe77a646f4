"""Recognises a new track whose reported speed starts from 0, and takes seconds to catch up.

Many trackers begin every object at rest. Its gap then runs ahead of its speed, which says nothing
of the sensor. So once the speed has caught up, what that has cost the sensor is given back.
"""

from __future__ import annotations

from math import inf

import numpy as np

from speedcast.compiled import Record, floats, formula, integers

_CATCH_UP_TIME = 4.0  # s. Enough for a speed with a time constant of 1 s.
_EXCUSED_TIME = 6.0  # s. The smooth filter takes this long to get over it.
_MIN_RISE = 2.0  # m/s by which the reported speed has risen since the track began.
_MIN_RISE_SHARE = 0.25  # The same as a share of that speed. A track is a few scans old by then.
# The gap has shown that speed all along, to within the lesser of these two.
_TOLERANCE = 2.0  # m/s
_TOLERANCE_SHARE = 0.25  # Of the rise. For a car that truly speeds up, it is off by a half.

NEW_TRACK = np.dtype(
    [
        *floats("began_at", "first_position", "first_speed"),
        *floats("mean_square", "bias", "contradicted_time"),  # The sensor's, when it began.
        *floats("filter_born_at"),  # As it was at the last gap.
        *integers("has_caught_up"),
    ]
)


@formula
def restart(new: Record) -> None:
    new.began_at = new.filter_born_at = -inf


@formula
def update(new: Record, track: Record, position: float, trust: Record, check: Record) -> None:
    """Take the `position` that a gap gives, after it has been held against the sensor."""
    age = track.seen_at - new.began_at
    speed = track.reported_speed
    rise = speed - new.first_speed
    restarted = track.born_at > new.filter_born_at
    new.filter_born_at = track.born_at
    # A speed that catches up leaps, so the filter takes it for another car more than once.
    still_catching_up = age <= _CATCH_UP_TIME and rise > 0.0 and not new.has_caught_up
    if restarted and not still_catching_up:
        new.began_at = track.seen_at
        new.first_position, new.first_speed = position, speed
        new.mean_square, new.bias = trust.mean_square, trust.bias
        new.contradicted_time = check.contradicted_time
        new.has_caught_up = False
    elif 0.0 < age <= _CATCH_UP_TIME and rise > max(_MIN_RISE, _MIN_RISE_SHARE * speed):
        speed_by_gap = (position - new.first_position) / age
        if abs(speed_by_gap - speed) < min(_TOLERANCE, _TOLERANCE_SHARE * rise):
            new.has_caught_up = True
    if new.has_caught_up and age <= _EXCUSED_TIME:
        trust.mean_square, trust.bias = new.mean_square, new.bias
        check.contradicted_time = new.contradicted_time
