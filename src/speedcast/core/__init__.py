"""Tracking and prediction. Nothing here knows files, ROS or the command line."""
