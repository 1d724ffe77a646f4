"""One object of a radar's list, as it is followed from scan to scan."""

from __future__ import annotations

from dataclasses import dataclass
from math import exp, hypot, inf, isnan, nan
from typing import NamedTuple

from speedcast.compiled import blend
from speedcast.tracking.leads import existence
from speedcast.tracking.leads.existence import COAST_TIME, FASTEST_CLOSING, GAP_GATE, SPEED_GATE
from speedcast.tracking.leads.scan import Detection
from speedcast.tracking.state import MAX_DECEL

SAME_LEFT = 1.3
"""m. Two reports this close side by side can be one car: radars fill two slots with it."""
MOVING_SPEED = 1.5
"""m/s. Roadside objects seem to move at up to this, plus the speedometer's error."""

_PROVING_SCANS = 3  # So many in a row show that it exists, that it moves, or that it is trusted.
_STANDING_MEMORY = 6.0  # s. A car that stands in the lane is still there after a longer dropout.
_SIDEWAYS_TIME = 0.35  # s of smoothing, twice over. Radars measure angles poorly.
_NEXT_LANE = 2.7  # m from the lane's centre, smoothed. Noise takes no lead so far out.

# How the gates widen.
_GAP_GATE_SHARE = 0.02  # Of the distance.
_UNSEEN_SWERVE = 2.0  # m/s sideways, while it is not seen.
_UNSEEN_ACCEL = 5.0  # m/s², likewise.
_STAMP_ERROR = 1.0  # s by which stamps can be off without counting as a jump of the clock.

# What a real car's readings keep to. A ghost's often do not.
_MOTION_TIME = 1.0  # s over which its motion is judged.
_SPEED_ERROR = 4.0  # m/s by which its distance may change otherwise than its speed says.
_DISTANCE_NOISE = 1.0  # m
_DISTANCE_NOISE_SHARE = 0.03  # Of the distance.
_MOST_RELATIVE_ACCEL = 12.0  # m/s²


class Gate(NamedTuple):
    """Where an object is expected, and how far off a detection of it may be."""

    forward: float
    left: float
    rel_speed: float
    """NaN if none was reported."""
    forward_reach: float
    left_reach: float
    speed_reach: float


@dataclass(eq=False, slots=True)
class TrackedObject:
    seen: Detection
    time: float
    ego_speed: float
    rel_speed: float = 0.0
    """As reported, or else as estimated from the distance."""
    furthest: float = 0.0
    score: float = 0.0
    """The existence score, counted only while it is in the lane."""
    in_lane: bool = False
    has_led: bool = False
    """It was chosen as the lead, and has not been as far out as the next lane since."""
    first_time: float = inf
    scans: int = 0
    scans_moving: int = 0
    scans_trusted: int = 0
    # Sums that fade over _MOTION_TIME.
    _span: float = 0.0  # s
    _moved: float = 0.0  # m
    _gap_residual: float = 0.0  # m that the reported speed does not explain.
    _speed_change: float = 0.0  # m/s
    # Metres to the left of the lane's centre, smoothed once and twice.
    _offset: float = 0.0
    _earlier_offset: float = 0.0

    @property
    def is_confirmed(self) -> bool:
        return self.scans >= _PROVING_SCANS

    @property
    def has_moved(self) -> bool:
        return self.scans_moving >= _PROVING_SCANS

    @property
    def is_trusted(self) -> bool:
        return self.scans_trusted >= _PROVING_SCANS

    @property
    def is_awaited(self) -> bool:
        """Whether it is a car in our way, which is looked for when it goes missing."""
        return self.has_led or (self.in_lane and self.has_moved)

    @property
    def is_possible(self) -> bool:
        """Whether a car can move as this object lately has."""
        speed = self.ego_speed + self.rel_speed
        noise = _DISTANCE_NOISE + _DISTANCE_NOISE_SHARE * self.seen.forward
        return (
            existence.is_possible(max(speed, 0.0) if self.has_moved else speed, 0.0)
            and abs(self._gap_residual) < noise + _SPEED_ERROR * self._span
            and abs(self._speed_change) < SPEED_GATE + _MOST_RELATIVE_ACCEL * self._span
        )

    @property
    def sideways_speed(self) -> float:
        """In m/s across the lane, positive to the left."""
        return (self._offset - self._earlier_offset) / _SIDEWAYS_TIME

    def is_remembered(self, time: float) -> bool:
        """Whether an object that this scan lacks may yet come back."""
        if not self.is_awaited:
            return self.is_confirmed and time - self.time <= COAST_TIME / 4
        stands = self.ego_speed + self.rel_speed < MOVING_SPEED
        return time - self.time <= (_STANDING_MEMORY if stands else COAST_TIME)

    def gate(self, time: float, ego_speed: float) -> Gate:
        seen, age = self.seen, time - self.time
        rel_speed = self.rel_speed + self.ego_speed - ego_speed
        # Unseen, it may have braked or swerved, but a gate that grew for ever would fit anything.
        unseen = min(age, COAST_TIME / 2)
        reach = GAP_GATE + _GAP_GATE_SHARE * seen.forward + MAX_DECEL / 4 * unseen * age
        has_speed = not isnan(seen.rel_speed)
        if not (has_speed or self._span):
            reach += FASTEST_CLOSING * age
        return Gate(
            seen.forward + (self.rel_speed + rel_speed) / 2 * age,
            seen.left,
            rel_speed if has_speed else nan,
            reach,
            SAME_LEFT + _UNSEEN_SWERVE * unseen,
            1.5 * SPEED_GATE + _UNSEEN_ACCEL * unseen,
        )

    def may_have_become(self, other: TrackedObject) -> bool:
        """Whether `other`, which appeared just as this one went missing, may be the same car."""
        gate, seen = self.gate(other.time, other.ego_speed), other.seen
        reach = gate.forward_reach + _STAMP_ERROR * abs(self.rel_speed)
        return (
            0 < other.first_time - self.time < COAST_TIME / 2
            and abs(seen.forward - gate.forward) < reach
            and abs(seen.left - gate.left) < gate.left_reach
            and not abs(seen.rel_speed - gate.rel_speed) > gate.speed_reach  # Either may be NaN.
        )

    def inherit(self, lost: TrackedObject) -> None:
        self.scans_moving = max(self.scans_moving, lost.scans_moving)
        self.has_led = self.has_led or lost.has_led

    def note_offset(self, offset: float, time: float) -> None:
        """Take its metres to the left of the lane's centre, before `update`."""
        share = 1 - exp((self.time - time) / _SIDEWAYS_TIME) if self.scans else 1.0
        self._offset = blend(self._offset, offset, share)
        self._earlier_offset = blend(self._earlier_offset, self._offset, share)

    def update(
        self, seen: Detection, time: float, ego_speed: float, speed_margin: float, in_lane: bool
    ) -> None:
        """What stands may seem to move at the share `speed_margin` of the ego's speed."""
        age = time - self.time
        self._add_motion(seen, age)
        self.score = existence.after_hit(self.score, age * self.in_lane) if in_lane else 0.0
        self.seen, self.time, self.ego_speed, self.in_lane = seen, time, ego_speed, in_lane
        self.has_led = self.has_led and abs(self._offset) < _NEXT_LANE
        self.first_time = min(self.first_time, time)
        self.furthest = max(self.furthest, seen.forward)
        self.scans += 1
        self.scans_trusted = self.scans_trusted + 1 if seen.trusted else 0
        if not self.has_moved:
            self.scans_moving = self.scans_moving + 1 if self._is_moving(speed_margin) else 0

    def _add_motion(self, seen: Detection, age: float) -> None:
        last, kept = self.seen, exp(-age / _MOTION_TIME)
        moved, speed_change = seen.forward - last.forward, seen.rel_speed - last.rel_speed
        self._span = kept * self._span + age
        self._moved = kept * self._moved + moved
        self._gap_residual *= kept
        self._speed_change *= kept
        if not isnan(speed_change):
            self._gap_residual += moved - age * (seen.rel_speed + last.rel_speed) / 2
            self._speed_change += speed_change
        if not isnan(seen.rel_speed):
            self.rel_speed = seen.rel_speed
        elif self._span:
            self.rel_speed = self._moved / self._span

    def _is_moving(self, speed_margin: float) -> bool:
        seen = self.seen
        # By its range rate, what stands off to the side closes more slowly than the ego drives.
        slant = 1 - seen.forward / hypot(seen.forward, seen.left)
        least = MOVING_SPEED + (speed_margin + slant) * self.ego_speed
        if isnan(seen.rel_speed):
            least += _DISTANCE_NOISE / 4 / self._span if self._span else inf
        return self.ego_speed + self.rel_speed > least
