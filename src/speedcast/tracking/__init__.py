"""Samples to state: validation, filters, lead confirmation and running statistics."""
