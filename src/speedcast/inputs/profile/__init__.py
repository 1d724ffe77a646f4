"""Vehicle profiles: where each signal comes from, and how it becomes SI."""
