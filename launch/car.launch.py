"""The node on a vehicle: ros2 launch speedcast car.launch.py vehicle:=/path/to/my_car.yaml"""

from launch.actions import DeclareLaunchArgument, OpaqueFunction
from launch.substitutions import LaunchConfiguration, PathJoinSubstitution
from launch_ros.actions import Node
from launch_ros.substitutions import FindPackageShare

from launch import LaunchDescription

OVERRIDES = ("model", "vehicle", "adaptation_file")


def node(context):
    given = context.launch_configurations
    overrides = {name: given[name] for name in OVERRIDES if given[name]}
    overrides["use_sim_time"] = LaunchConfiguration("use_sim_time")
    return [
        Node(
            package="speedcast",
            executable="speedcast",
            arguments=["node"],
            parameters=[given["params_file"], overrides],
            output="screen",
        )
    ]


def generate_launch_description():
    config = PathJoinSubstitution([FindPackageShare("speedcast"), "config", "speedcast.yaml"])
    return LaunchDescription(
        [
            DeclareLaunchArgument("params_file", default_value=config),
            DeclareLaunchArgument("use_sim_time", default_value="false"),
            *(DeclareLaunchArgument(name, default_value="") for name in OVERRIDES),
            OpaqueFunction(function=node),
        ]
    )
