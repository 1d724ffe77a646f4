"""Evaluations that fit models as they go: cross-validation and free simulation."""
