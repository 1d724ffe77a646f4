"""The node on a bag's clock: ros2 launch speedcast replay.launch.py bag:=/path/to/bag"""

from launch.actions import DeclareLaunchArgument, ExecuteProcess, IncludeLaunchDescription, Shutdown
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch.substitutions import LaunchConfiguration, PathJoinSubstitution
from launch_ros.substitutions import FindPackageShare

from launch import LaunchDescription


def generate_launch_description():
    car = PathJoinSubstitution([FindPackageShare("speedcast"), "launch", "car.launch.py"])
    play = ["ros2", "bag", "play", LaunchConfiguration("bag"), "--clock", "100"]
    play += ["--rate", LaunchConfiguration("rate"), "--delay", LaunchConfiguration("delay")]
    return LaunchDescription(
        [
            DeclareLaunchArgument("bag"),
            DeclareLaunchArgument("rate", default_value="1.0"),
            DeclareLaunchArgument("delay", default_value="5", description="For the node to start."),
            IncludeLaunchDescription(
                PythonLaunchDescriptionSource(car),
                launch_arguments={"use_sim_time": "true"}.items(),
            ),
            ExecuteProcess(cmd=play, output="screen", on_exit=Shutdown()),
        ]
    )
