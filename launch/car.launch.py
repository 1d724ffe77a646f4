"""The node on a vehicle: ros2 launch speedcast car.launch.py vehicle:=/path/to/my_car.yaml"""

from pathlib import Path

from launch.actions import (
    DeclareLaunchArgument,
    ExecuteProcess,
    OpaqueFunction,
    RegisterEventHandler,
    TimerAction,
)
from launch.event_handlers import OnProcessExit, OnShutdown
from launch.substitutions import PathJoinSubstitution
from launch_ros.actions import Node
from launch_ros.substitutions import FindPackageShare

from launch import LaunchDescription
from speedcast.signals import DEFAULT_TOPICS

# Each beats the parameter of the same name in `params_file`, unless it is left empty.
PARAMETERS = {
    "vehicle": "A vehicle profile's path or shipped name.",
    "model": "A shipped model's name, or a path.",
    "adaptation_file": "Where to keep what the model learns, and resume from.",
    "route_file": "A GPX, KML, GeoJSON or CSV file of the route ahead.",
    "use_sim_time": "Take the time from /clock: true or false.",
}
BAD_SETUP = 2
"""The node's exit status for a wrong parameter, profile or model, which no restart mends."""


def is_true(given, name):
    word = given[name].lower()
    if word not in ("true", "yes", "on", "1", "false", "no", "off", "0"):
        raise ValueError(f"{name} should be true or false, not '{given[name]}'")
    return word in ("true", "yes", "on", "1")


def start(context):
    given = context.launch_configurations
    file = Path(given["params_file"]).expanduser()
    if not file.is_file():  # launch_ros would go on without it.
        raise ValueError(f"params_file: there is no file {file}")
    overrides = {name: given[name] for name in PARAMETERS if given[name]}
    if "use_sim_time" in overrides:
        overrides["use_sim_time"] = is_true(given, "use_sim_time")
    # The node itself finds a profile's topics in its namespace.
    own_topics = given["namespace"].strip("/") and not given["vehicle"]
    topics = sorted({default.topic for default in DEFAULT_TOPICS.values()}) if own_topics else []
    respawn = is_true(given, "respawn")
    node = Node(
        package="speedcast",
        executable="speedcast",
        arguments=["node"],
        namespace=given["namespace"] or None,
        parameters=[str(file), overrides] if overrides else [str(file)],
        remappings=[(topic, topic.lstrip("/")) for topic in topics],
        output="screen",
    )
    statuses = [0]

    def watched(process):
        return [
            RegisterEventHandler(OnProcessExit(target_action=process, on_exit=on_exit)),
            process,
        ]

    # launch's own `respawn` cannot tell one exit status from another.
    def on_exit(event, context):
        statuses.append(event.returncode)
        if not respawn or context.is_shutdown or event.returncode == BAD_SETUP:
            return None
        again = ExecuteProcess(cmd=event.cmd, cwd=event.cwd, env=event.env, output="screen")
        return TimerAction(period=1.0, actions=watched(again))

    # A launch fails only by an exception, which also stops all else in it. So that a vehicle's
    # other nodes outlive this one, it is raised only when nothing is left running.
    def on_shutdown(event, context):
        if statuses[-1] and event.reason == "idle":
            raise RuntimeError(f"speedcast ended with status {statuses[-1]}")

    return [RegisterEventHandler(OnShutdown(on_shutdown=on_shutdown)), *watched(node)]


def generate_launch_description():
    config = PathJoinSubstitution([FindPackageShare("speedcast"), "config", "speedcast.yaml"])
    arguments = {
        **{name: ("", f"{text} Empty: as in params_file.") for name, text in PARAMETERS.items()},
        "params_file": (config, "A ROS parameter file."),
        "namespace": ("", "Puts the node, its inputs and its outputs under this name."),
        "respawn": ("false", "Restart the node, unless its setup is wrong: true or false."),
    }
    return LaunchDescription(
        [
            *(
                DeclareLaunchArgument(name, default_value=default, description=text)
                for name, (default, text) in arguments.items()
            ),
            OpaqueFunction(function=start),
        ]
    )
