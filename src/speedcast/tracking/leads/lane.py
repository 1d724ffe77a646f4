"""Where the ego's lane runs: one estimate, from the best source that there is at each scan."""

from __future__ import annotations

from enum import Enum, auto
from math import copysign, radians
from typing import NamedTuple

import numpy as np

from speedcast.compiled import Record, formula, jit_fixed
from speedcast.findings import Finding, Findings
from speedcast.samples import Mask
from speedcast.signals import SIGNALS
from speedcast.tracking.leads.course import TURNING_SPEED, Course
from speedcast.tracking.leads.objects import Lead
from speedcast.tracking.leads.path_lane import PathLane, Pose
from speedcast.tracking.leads.recent_samples import RecentSamples
from speedcast.tracking.leads.roadside import Roadside
from speedcast.tracking.leads.scan import Scan
from speedcast.tracking.leads.yaw_check import Verdict, YawCheck

# Lanes are about 3.6 m wide. The band between these two keeps a car on the marking from flickering.
ENTER_LANE = 1.5
"""m from the lane's centre."""
LEAVE_LANE = 1.9
"""m from the lane's centre."""

_NEARBY = 8.0  # m from the lane's centre. Objects further out are not followed at all.
_MOST_OBJECTS = 64  # Of a point cloud, only the points nearest to the lane's centre are followed.
_ROADSIDE_HOLD = 1.5  # s for which the radar's own yaw rate bridges a stretch with no posts.
_YAW_RATE_BIAS = 0.009  # rad/s. A sensor's 0.5 deg/s moves the course by half a lane at 100 m.
_USUAL_LATERAL_ACCEL = 3.0  # m/s². Few drivers corner harder, so it bounds an unknown bend.
_TIGHTEST_ROAD = 0.02  # 1/m. At low speed, this bounds it.
_NOTABLE_AIM = radians(1.0)  # A smaller error is corrected without a word.

_SILENT = Finding(
    "yaw_rate",
    "silent",
    "yaw_rate gives no usable value. The lane is taken from a path or from what stands by the "
    "road; where there is neither, it is guessed from the lead and no road counts as empty",
)
_MIRRORED = Finding(
    "yaw_rate",
    "sign",
    "yaw_rate has the opposite sign to the turn that the objects show, so its negative is used. "
    "If it counts clockwise, flip its 'scale' (scale: -1). If the radar counts to the right, flip "
    "that of the tracks' 'left' or 'azimuth'",
)
_WRONG = Finding(
    "yaw_rate",
    "mismatch",
    "yaw_rate does not match the turn that the objects show, and is not used: check its field "
    "and its unit",
)
_AIMED_LEFT, _AIMED_RIGHT = (
    Finding(
        "tracks",
        "aim",
        f"tracks: the sensor points over a degree to the {side}. The lane allows for that, "
        "but only once standing objects have shown it: realign the sensor",
    )
    for side in ("left", "right")
)


class Source(Enum):
    """The best first."""

    PATH = auto()
    """A planner's fresh path, which the car is on."""
    SENSOR = auto()
    """The yaw-rate sensor, or its negative, unless the radar has shown it to be wrong."""
    ROADSIDE = auto()
    """The yaw rate that the radar sees in what stands by the road."""
    LEAD = auto()
    """A guess, when the sensor has failed: the lane leads to the lead."""
    STRAIGHT = auto()
    """A guess, for a car that has no such sensor."""


class LaneShape(NamedTuple):
    """The lane at one scan, for compiled code."""

    is_path: bool
    axle: float
    aim: float
    bend: float
    least_bend: float
    """What is left of the bend if the yaw rate has a bias."""


@formula
def heading_offset(lane: LaneShape, seen: Record, bend: float) -> float:
    """Its metres to the left of where the car is heading, whatever a path says."""
    x, y = seen.forward + lane.axle, seen.left - lane.aim * seen.forward
    return float(y - bend / 2 * (x * x + y * y))  # Exact on the course, and close near it.


@jit_fixed
def _move_near_to_front(detections: Record, lane: LaneShape) -> int:
    count = 0
    for seen in detections:
        if not lane.is_path:
            seen.offset = heading_offset(lane, seen, lane.bend)
        if seen.forward > 0 and abs(seen.offset) < _NEARBY:
            detections[count] = seen
            count += 1
    return count


class Lane:
    """`axle` is the metres from the front bumper back to the rear axle, or the pose's origin."""

    def __init__(self, axle: float, expects_yaw_rate: bool, findings: Findings) -> None:
        self.source = Source.STRAIGHT
        self.yaw_rates = RecentSamples("yaw_rate")
        self.path = PathLane()
        self.roadside = Roadside(axle)
        self.course = Course(axle)
        self._axle, self._expects_yaw_rate, self._findings = axle, expects_yaw_rate, findings
        self._check = YawCheck()
        self._checked_aim = 0.0  # The radar's aim that the check's votes were cast with.
        self._yaw_rates_heard = 0
        self._silence = 0.0  # s of scans with no yaw rate. Its own stamps may be on another clock.

    @property
    def is_known(self) -> bool:
        if self.source is Source.SENSOR:
            return not self._check.is_contested
        return self.source in (Source.PATH, Source.ROADSIDE)

    def update(
        self,
        stamp: float,
        step: float,
        speed: float,
        scan: Scan,
        lead: Lead,
        pose: Pose | None,
    ) -> None:
        """`step` is the time since the last scan."""
        sensor = self._read_sensor(stamp, step)
        self._check_sensor(step, speed, sensor, scan)
        self.source = self._steer_course(step, speed, self._check.believed(sensor), lead)
        # If it is the radar that counts to the right, then a path bends the wrong way for it.
        if self._check.verdict is not Verdict.MIRRORED and self.path.lay(stamp, step, speed, pose):
            self.source = Source.PATH
        self._report()

    def near(self, detections: Record, shape: LaneShape) -> Record:
        """The detections that are worth following, with their `offset`. The others are lost."""
        if shape.is_path:
            forward, left = detections["forward"], detections["left"]
            with np.errstate(all="ignore"):
                offsets = self.path.offset(forward + shape.axle, left - shape.aim * forward)
            detections["offset"] = offsets
        near = detections[: _move_near_to_front(detections, shape)]
        if len(near) > _MOST_OBJECTS:
            return near.take(np.abs(near["offset"]).argpartition(_MOST_OBJECTS)[:_MOST_OBJECTS])
        return near

    def shape(self, speed: float) -> LaneShape:
        bend, doubt = self.course.bend, _YAW_RATE_BIAS / max(speed, TURNING_SPEED)
        least_bend = copysign(max(abs(bend) - doubt, 0.0), bend)
        is_path, aim = self.source is Source.PATH, self.roadside.aim.correction
        return LaneShape(is_path, float(self._axle), float(aim), float(bend), float(least_bend))

    @staticmethod
    def might_hold(scan: Scan, speed: float) -> Mask:
        """The objects that are in the lane for some bend that a driver would take at this speed."""
        bend = min(_USUAL_LATERAL_ACCEL / max(speed, TURNING_SPEED) ** 2, _TIGHTEST_ROAD)
        return np.abs(scan.left) < LEAVE_LANE + bend / 2 * scan.forward**2

    @property
    def _is_sensor_silent(self) -> bool:
        expected = self._expects_yaw_rate or self._yaw_rates_heard > 0
        return expected and self._silence > SIGNALS["yaw_rate"].hold

    def _read_sensor(self, stamp: float, step: float) -> float | None:
        count = self.yaw_rates.count
        self._silence = self._silence + step if count == self._yaw_rates_heard else 0.0
        self._yaw_rates_heard = count
        return None if self._is_sensor_silent else self.yaw_rates.at(stamp)

    def _check_sensor(self, step: float, speed: float, sensor: float | None, scan: Scan) -> None:
        check, roadside = self._check, self.roadside
        if roadside.update(step, speed, check.believed(sensor), scan) and sensor is not None:
            check.compare(sensor, roadside.yaw_rate)
        elif roadside.age > _ROADSIDE_HOLD:
            check.pause()
        if abs(roadside.aim.correction - self._checked_aim) > _NOTABLE_AIM:
            self._checked_aim = roadside.aim.correction
            check.retry()

    def _steer_course(self, step: float, speed: float, sensor: float | None, lead: Lead) -> Source:
        if sensor is not None:
            self.course.turn(step, speed, sensor)
            return Source.SENSOR
        if self.roadside.age <= _ROADSIDE_HOLD:
            self.course.turn(step, speed, self.roadside.yaw_rate)
            return Source.ROADSIDE
        if self._is_sensor_silent or self._check.verdict is Verdict.WRONG:
            self.course.head_for(step, lead)
            return Source.LEAD
        self.course.turn(step, speed, 0.0)
        return Source.STRAIGHT

    def _report(self) -> None:
        is_silent, aim = self._is_sensor_silent, self.roadside.aim
        proven = None if is_silent else self._check.proven
        is_misaimed = aim.least_error > _NOTABLE_AIM
        self._findings.report(_SILENT, is_silent)
        self._findings.report(_MIRRORED, proven is Verdict.MIRRORED)
        self._findings.report(_WRONG, proven is Verdict.WRONG)
        self._findings.report(_AIMED_RIGHT if aim.correction > 0 else _AIMED_LEFT, is_misaimed)
