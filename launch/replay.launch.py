"""The node on a bag's clock: ros2 launch speedcast replay.launch.py bag:=/path/to/bag"""

from pathlib import Path

from launch.actions import (
    DeclareLaunchArgument,
    ExecuteProcess,
    IncludeLaunchDescription,
    OpaqueFunction,
    RegisterEventHandler,
    Shutdown,
    TimerAction,
)
from launch.event_handlers import OnProcessExit, OnProcessIO
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch.substitutions import PathJoinSubstitution
from launch_ros.actions import Node
from launch_ros.substitutions import FindPackageShare

from launch import LaunchDescription
from speedcast.signals import DEFAULT_TOPICS

READY = b"ready, with the model"
"""What the node logs once it has compiled its model and subscribed."""
LAST_MESSAGES = 2.0
"""Seconds that the node gets to answer the end of the bag."""


def is_speedcast(action):
    return isinstance(action, Node) and action.node_package == "speedcast"


def play_when_ready(context):
    given = context.launch_configurations
    bag = Path(given["bag"]).expanduser()
    if not bag.exists():
        raise ValueError(f"bag: there is no file or folder {bag}")
    command = ["ros2", "bag", "play", str(bag), "--clock", "100"]
    command += ["--rate", given["rate"], "--delay", given["delay"]]
    if (space := given.get("namespace", "").strip("/")) and not given.get("vehicle"):
        topics = sorted({default.topic for default in DEFAULT_TOPICS.values()})
        command += ["--remap", *(f"{topic}:=/{space}{topic}" for topic in topics)]
    player = ExecuteProcess(cmd=command, output="screen")
    to_start = [player]

    def on_output(event):
        return to_start.pop() if to_start and READY in event.text else None

    def on_exit(event, context):
        if context.is_shutdown:
            return None
        if event.action is player and event.returncode == 0:
            return TimerAction(period=LAST_MESSAGES, actions=[Shutdown(reason="the bag has ended")])
        if event.action is player or is_speedcast(event.action):
            raise RuntimeError(f"the replay is incomplete: {event.process_name} ended early")
        return None

    return [
        RegisterEventHandler(OnProcessIO(on_stdout=on_output, on_stderr=on_output)),
        RegisterEventHandler(OnProcessExit(on_exit=on_exit)),
    ]


def generate_launch_description():
    car = PathJoinSubstitution([FindPackageShare("speedcast"), "launch", "car.launch.py"])
    return LaunchDescription(
        [
            DeclareLaunchArgument("bag", description="A ROS 2 bag."),
            DeclareLaunchArgument(
                "rate", default_value="1.0", description="Times faster than real time."
            ),
            DeclareLaunchArgument(
                "delay",
                default_value="5",
                description="Seconds for the player and the node to discover each other.",
            ),
            OpaqueFunction(function=play_when_ready),
            IncludeLaunchDescription(
                PythonLaunchDescriptionSource(car),
                launch_arguments={"use_sim_time": "true"}.items(),
            ),
        ]
    )
