"""A simulated car in a bend that brakes to a stop as its planner says, and bags of that drive."""

import numpy as np

from speedcast import Forecaster

START, SPEED, DECEL, BRAKING_AT = 100.0, 15.0, 1.5, 8.0
TIMES = np.round(np.arange(0, 16, 0.2), 1)
AHEAD = np.arange(-0.2, 10.3, 0.2)
CAR = "ego_speed: {topic: /can/speed, field: twist.linear.x}\npose: {topic: odom}\n"
PLAN = "plan: {topic: plan, field: points, speed: {field: 'velocities[0].linear.x'}%s}\n"
BY_POSES, BY_TIMES = CAR + PLAN % "", CAR + PLAN % ", time: {field: time_from_start}"


def speed(time):
    return np.clip(SPEED - DECEL * (time - BRAKING_AT), 0, SPEED)


def distance(time):
    return SPEED * np.minimum(time, BRAKING_AT) + (SPEED**2 - speed(time) ** 2) / (2 * DECEL)


def expected(with_plan=True):
    forecaster, speeds = Forecaster(), []
    for time in TIMES:
        if with_plan:
            forecaster.set_plan(START + time, AHEAD, speed(time + AHEAD))
        speeds.append(forecaster.update(START + time, float(speed(time))).speed)
    return np.array(speeds)


def standard_plan(messages, bend, time, frame="map"):
    """Of the standard types, only this one has times, places and speeds."""
    values = {"header.frame_id": frame}
    plan = messages.new("trajectory_msgs/MultiDOFJointTrajectory", START + time, values)
    for ahead in AHEAD[1:]:
        sec, nanosec = divmod(round(ahead * 1e9), 10**9)
        x, y, _ = bend.place(distance(time + ahead))
        place = {"translation.x": x, "translation.y": y}
        values = {
            "transforms": [messages.new("geometry_msgs/Transform", values=place)],
            "velocities": [
                messages.new("geometry_msgs/Twist", values={"linear.x": speed(time + ahead)})
            ],
            "time_from_start.sec": sec,
            "time_from_start.nanosec": nanosec,
        }
        plan.points.append(messages.new(f"{plan.__msgtype__}Point", values=values))
    return plan


def autoware_plan(messages, bend, time, frame="map"):
    """As Autoware fills it: a point every half metre from 5 m behind, no times, and a last 0."""
    values = {"header.frame_id": frame}
    plan = messages.new("autoware_planning_msgs/Trajectory", START + time, values)
    first = np.floor(distance(time)) - 5
    for place in np.arange(first, first + 160, 0.5):
        left = max(distance(np.inf) - place, 0)
        values = {"longitudinal_velocity_mps": min(np.sqrt(2 * DECEL * left), SPEED)}
        plan.points.append(messages.new("autoware_planning_msgs/TrajectoryPoint", values=values))
        bend.put(plan.points[-1].pose, *bend.place(place))
    plan.points[-1].longitudinal_velocity_mps = 0.0
    return plan


def drive(messages, bend, plan=standard_plan, topics=("odom", "plan", "/can/speed")):
    """Each message with its topic and its time of arrival."""
    for time in TIMES:
        values = {"header.frame_id": "map", "child_frame_id": "base_link"}
        odometry = messages.new("nav_msgs/Odometry", START + time, values)
        bend.put(odometry.pose.pose, *bend.place(distance(time)))
        report = messages.speed(START + time, speed(time))
        if "status" in topics[-1]:
            values = {"longitudinal_velocity": speed(time)}
            report = messages.new("autoware_vehicle_msgs/VelocityReport", START + time, values)
        for number, message in enumerate((odometry, plan(messages, bend, time), report)):
            yield topics[number], START + time + number / 100, message
