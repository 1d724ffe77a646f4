<?xml version="1.0"?>
<package format="3">
  <name>speedcast</name>
  <version>0.4.0</version>
  <description>Forecasts a car's speed 1 to 10 s ahead, live in ROS 2 or on recordings</description>
  <maintainer email="speedcast@example.com">The speedcast authors</maintainer>
  <license>MIT</license>

  <!-- The Python libraries come from pip: distributions carry too old a Numba and pydantic. -->
  <exec_depend>rclpy</exec_depend>
  <exec_depend>rcl_interfaces</exec_depend>
  <exec_depend>builtin_interfaces</exec_depend>
  <exec_depend>diagnostic_msgs</exec_depend>
  <exec_depend>geometry_msgs</exec_depend>
  <exec_depend>nav_msgs</exec_depend>
  <exec_depend>rosgraph_msgs</exec_depend>
  <exec_depend>sensor_msgs</exec_depend>
  <exec_depend>std_msgs</exec_depend>
  <exec_depend>trajectory_msgs</exec_depend>
  <exec_depend>visualization_msgs</exec_depend>
  <exec_depend>launch</exec_depend>
  <exec_depend>launch_ros</exec_depend>
  <exec_depend>ros2launch</exec_depend>
  <exec_depend>ros2run</exec_depend>
  <exec_depend>ros2bag</exec_depend>
  <exec_depend>rosbag2_storage_default_plugins</exec_depend>
  <!-- Humble's default plugins lack MCAP, which `speedcast convert` writes. -->
  <exec_depend>rosbag2_storage_mcap</exec_depend>
  <test_depend>python3-pytest</test_depend>

  <export>
    <build_type>ament_python</build_type>
  </export>
</package>
