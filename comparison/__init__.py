"""Replays the same inputs through a commit and the working tree: `scripts/compare`."""
