"""Closed-form car-following laws, one family a file."""
