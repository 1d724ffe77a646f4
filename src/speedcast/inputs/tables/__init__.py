"""Delimited text, and what all tables share. Drives, routes and events are all read with it."""
