"""The parts of `speedcast demo` that need no ROS."""
