"""When a track is a real car. The objects of a list and the lead's filter share these rules.

A track's existence score is the time for which it has been measured where it was expected, less a
share of the time for which a working sensor did not see it. It falls to 0 when the readings
describe something that no car does.

The more that rests on a track, the higher the score that it needs:

    CANDIDATE_SCORE            an object of a list may be picked as a lead
    CONFIRMED_SCORE            a lead is *confirmed*, and counts in the forecast
    DRASTIC_SCORE              the same, for a lead that calls for hard braking
    WarningSettings.confirm    a lead may begin a collision warning
"""

from __future__ import annotations

from speedcast.compiled import formula

COAST_TIME = 2.0
"""s for which an unseen track is extrapolated. 99 % of the I-24 radar's dropouts end sooner."""
CANDIDATE_SCORE = 0.099
"""s. The score of three readings at 20 Hz. Most ghosts last for one or two."""
CONFIRMED_SCORE = 0.15
"""s. Until then a lead is doubted, and is not extrapolated through a dropout."""
GHOST_TIME = 0.55
"""s. A radar's ghost looks like a wall for half a second, and then vanishes."""
DRASTIC_SCORE = GHOST_TIME
GAP_GATE = 2.5
"""m. A reading that is half a car's length from where it was expected is another car's."""
SPEED_GATE = 2.0
"""m/s. So is one that is clearly faster or slower."""
FASTEST_CLOSING = 40.0
"""m/s at which a track may come nearer while its speed is unknown."""

_MOST_SCORE = 6.0  # s. The longest that anything asks for.
# A lead that shows in a third of the scans still gains, and one that shows in a tenth loses.
_MISS_WEIGHT = 0.4
_SLOWEST = -3.0  # m/s. Nothing ahead of a car in its lane comes toward it faster,
_FASTEST = 85.0  # m/s, or flees faster.
# Dirt and spray return from just ahead of the sensor, where nobody follows a car.
_BUMPER = 1.0  # m at a standstill,
_BUMPER_TIME = 0.1  # s of the ego's travel on top of that,
_BUMPER_AT_SPEED = 2.5  # m at the most.


@formula
def after_hit(score: float, seconds: float) -> float:
    return min(score + seconds, _MOST_SCORE)


@formula
def after_miss(score: float, seconds: float) -> float:
    return max(score - _MISS_WEIGHT * seconds, 0.0)


@formula
def is_possible(speed: float, margin: float) -> bool:
    return _SLOWEST - margin < speed < _FASTEST + margin


@formula
def bumper_zone(ego_speed: float) -> float:
    """Nearer than this, only a track that has come from further out is a car."""
    return min(_BUMPER + _BUMPER_TIME * abs(ego_speed), _BUMPER_AT_SPEED)
