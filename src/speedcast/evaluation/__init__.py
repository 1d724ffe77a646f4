"""Replaying drives, and scoring forecasts against what happened."""
