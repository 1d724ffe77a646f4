"""Reads a radar's or a perception stack's list of objects."""
