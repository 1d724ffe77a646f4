"""Simulated track tests, as a radar's object list shows them. The ego never reacts to a warning.

Points of the plane are complex numbers. The radar scans at 20 Hz, and is 0.15 s late.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from math import inf, radians
from typing import NamedTuple

import numpy as np

from speedcast import Forecaster
from speedcast.control.warning import CollisionWarning
from speedcast.tracking.leads.lead_selection import LeadSelector
from speedcast.tracking.leads.path_lane import Pose
from speedcast.tracking.leads.scan import Scan

STEP, LATE_STEPS, LANE = 0.05, 3, 3.6
ROAD = np.arange(-20, 800, 0.5)
START = 100.0  # The first stamp of a bag.


class Car(NamedTuple):
    gap: float = 0.0
    speed: float = 0.0
    left: float = 0.0
    accel: float = 0.0
    from_time: float = 0.0

    def travel(self, times):
        speeds = np.maximum(self.speed + self.accel * np.maximum(times - self.from_time, 0), 0)
        return self.gap + STEP * (speeds.cumsum() - speeds[0]), speeds


class Step(NamedTuple):
    time: float
    speed: float
    yaw_rate: float | None
    pose: Pose
    path: np.ndarray | None
    scan_time: float
    scan: Scan
    scan_pose: Pose
    gap: float
    """The true one, to the first of the cars."""


class Result(NamedTuple):
    ahead: float
    """Seconds from the first warning to the end of the run; 0 if there was none."""
    ready: bool
    """At the end."""
    right_gaps: float
    findings: dict[str, str]
    """All that there were, by kind."""
    selector: LeadSelector


@dataclass
class Track:
    ego: Car
    cars: list[Car]
    """A run ends when the ego hits the first of these."""
    bends: tuple[tuple[float, float], ...] = ((0, inf),)
    """From each of these metres on, the radius. The curvature changes evenly over 25 m."""
    seconds: float = 14.0
    posts: bool = True
    yaw_rate: Callable = lambda rate: rate
    speedometer: float = 1.0
    aim: float = 0.0
    mirrored: bool = False
    blind_from: float = inf
    trusted: bool = False
    path: Callable | None = None
    """From metres along the road to the planned metres to the left."""
    path_until: float = inf

    def steps(self, seed):
        rng, times = np.random.default_rng(seed), np.arange(0, self.seconds, STEP)
        curvature, before = np.zeros(len(ROAD)), 0.0
        for start, radius in self.bends:
            curvature += (1 / radius - before) * np.clip(
                (ROAD - start) / 25 + (start == 0) * 9, 0, 1
            )
            before = 1 / radius
        headings = 0.5 * curvature.cumsum()
        centre = 0.5 * np.exp(1j * headings).cumsum()

        def place(along, left):
            normal = 1j * np.exp(1j * np.interp(along, ROAD, headings))
            return np.interp(along, ROAD, centre) + left * normal

        driven, speeds = self.ego.travel(times)
        heading, origin = np.interp(driven, ROAD, headings), place(driven, 0)
        posts = [
            Car(along + rng.uniform(0, 6), left=side * rng.uniform(5, 8))
            for along, side in zip(range(0, 500, 17), [1, -1] * 15, strict=True)
        ]
        things = self.cars + posts * self.posts
        along = np.array([thing.travel(times)[0] for thing in things])
        lefts = np.array([[thing.left] for thing in things])
        true = (place(along, lefts) - origin) * np.exp(-1j * heading)
        rates = np.gradient(abs(true), STEP, axis=1) + rng.normal(0, 0.1, true.shape)
        bearings = np.angle(true) + radians(self.aim) + rng.normal(0, 0.003, true.shape)
        seen = (abs(true) + rng.normal(0, 0.15, true.shape)) * np.exp(1j * bearings)
        seen = seen.conj() if self.mirrored else seen
        reach = np.where(np.arange(len(things)) < len(self.cars), 150, 75)[:, None]
        visible = (abs(true) < reach) & (abs(bearings) < 0.7) & (times < self.blind_from)
        visible &= rng.random(true.shape) > 0.03
        poses = [Pose(z.real, z.imag, h) for z, h in zip(origin.tolist(), heading, strict=True)]
        for now in range(LATE_STEPS, len(times)):
            if along[0, now] <= driven[now] and abs(self.cars[0].left) < 1.8:
                return
            then, path = now - LATE_STEPS, None
            if self.path and now % 2 and times[now] < self.path_until:
                stations = driven[now] + np.arange(-6, 90, 3)
                points = place(stations, self.path(stations))
                path = np.column_stack([points.real, points.imag])
            some = visible[:, then]
            trusted = np.full(some.sum(), self.trusted)
            turning = speeds[now] * np.interp(driven[now], ROAD, curvature)
            yield Step(
                times[now],
                self.speedometer * speeds[now],
                self.yaw_rate(turning + rng.normal(0.002, 0.002)),
                poses[now],
                path,
                times[then],
                Scan(seen[some, then].real, seen[some, then].imag, rates[some, then], trusted),
                poses[then],
                true[0, now].real,
            )

    def run(self, seed=0, expects_yaw_rate=True):
        selector = LeadSelector(expects_yaw_rate=expects_yaw_rate)
        forecaster, warning = Forecaster("cs"), CollisionWarning()
        warned, right, findings = [], [], {}
        for step in self.steps(seed):
            selector.note("ego_speed", step.time, step.speed)
            if step.yaw_rate is not None:
                selector.note("yaw_rate", step.time, step.yaw_rate)
            if step.path is not None:
                selector.lane.path.add(step.time, step.path)
            if sample := selector.select(step.scan_time, step.scan, step.scan_pose):
                forecaster.update(*sample)
            findings |= {finding.kind: finding.text for finding in selector.findings}
            if forecast := forecaster.update(step.time, step.speed):
                warned += [step.time] * warning.update(forecast).warning
                if step.time > 1:
                    right.append(forecast.state.has_lead and abs(forecast.state.gap - step.gap) < 2)
        ahead = step.time - warned[0] if warned else 0.0
        return Result(ahead, warning.ready, np.mean(right), findings, selector)

    def write(self, folder, messages, seed=0):
        """A bag and its profile. The objects are poses, with the range rate as the height."""

        def put(pose, x, y, z=0.0):
            pose.position.x, pose.position.y, pose.position.z = float(x), float(y), float(z)

        written = []
        for step in self.steps(seed):
            time, sent = START + step.time, {}
            if self.path:
                sent["odom"] = messages.new("geometry_msgs/PoseStamped", time)
                pose, turn = sent["odom"].pose, step.pose.heading / 2
                put(pose, step.pose.x, step.pose.y)
                pose.orientation.z, pose.orientation.w = np.sin(turn), np.cos(turn)
            if step.path is not None:
                sent["plan"] = messages.new("geometry_msgs/PoseArray", time)
                for point in step.path:
                    sent["plan"].poses.append(messages.new("geometry_msgs/Pose"))
                    put(sent["plan"].poses[-1], *point)
            for message in sent.values():
                message.header.frame_id = "map"
            sent["objects"] = messages.new("geometry_msgs/PoseArray", START + step.scan_time)
            for seen in step.scan.detections():
                sent["objects"].poses.append(messages.new("geometry_msgs/Pose"))
                put(sent["objects"].poses[-1], seen.forward, seen.left, seen.rel_speed)
            values = {"twist.linear.x": step.speed, "twist.angular.z": step.yaw_rate}
            sent["/can/speed"] = messages.new("geometry_msgs/TwistStamped", time, values)
            written += [(topic, time + k / 1e3, sent[topic]) for k, topic in enumerate(sent)]
        profile = folder / "car.yaml"
        profile.write_text(_PROFILE.format(self.trusted) + _PLANNER * bool(self.path))
        return messages.write(folder / "bag", written), profile


_PROFILE = """ego_speed: {{topic: /can/speed, field: twist.linear.x}}
yaw_rate: {{topic: /can/speed, field: twist.angular.z}}
tracks:
  topic: objects
  field: poses
  forward: {{field: position.x}}
  left: {{field: position.y}}
  rel_speed: {{field: position.z}}
  trust_stationary: {}
"""
_PLANNER = "pose: {topic: odom}\nroute: {topic: plan}\n"


def braking_in_bend(radius, speed, **more):
    lead = Car(2.2 * speed, speed, accel=-4, from_time=5)
    return Track(Car(speed=speed), [lead], ((0, radius),), **more)


def in_lane(along):
    return 0 * along


def slow_car_in_bend_entry(**more):
    return Track(Car(speed=20), [Car(110, 6)], ((105, -120),), **more)


def print_table():
    """The table of docs/warning.md."""
    second_lead = Car(45, 20, accel=-6, from_time=4)
    tracks = {
        "Stopped car, at 72 km/h": Track(Car(speed=20), [Car(170)]),
        "Queue at 10 km/h, at 108 km/h": Track(Car(speed=30), [Car(220, 2.8)]),
        "Pulling away toward a standing lead": Track(Car(accel=2.5, from_time=1), [Car(38)]),
        "Second lead brakes first": Track(Car(speed=20), [Car(18, 20, 0, -7, 5.2), second_lead]),
        "Lead brakes in a bend": braking_in_bend(200, 20),
        "The same, yaw rate absent": braking_in_bend(200, 20, yaw_rate=lambda rate: None),
        "The same, yaw rate always 0": braking_in_bend(200, 20, yaw_rate=lambda rate: 0.0),
        "The same, yaw rate clockwise": braking_in_bend(200, 20, yaw_rate=lambda rate: -rate),
        "Slow car, radar aimed 2.5° off": Track(Car(speed=26), [Car(145, 10)], aim=2.5),
        "Slow car in the entry of a bend": slow_car_in_bend_entry(),
    }
    for name, track in tracks.items():
        set_ups = track, replace(track, trusted=True), replace(track, trusted=True, path=in_lane)
        least = (min(each.run(seed).ahead for seed in range(5)) for each in set_ups)
        print("|", name, *(f"| {time:.1f} s" if time else "| none" for time in least), "|")


if __name__ == "__main__":
    print_table()
