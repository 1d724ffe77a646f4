"""ROS messages to samples, for the node and for bags alike."""
