"""The motion of our own car."""
