"""The node and the player. `settings`, `pipeline` and what they use work without ROS."""
