"""Showing results to people: in the terminal, and as an HTML page."""
