"""The default model: a planner, and what it learns while driving."""
