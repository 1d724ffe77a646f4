"""Rebuilds the shipped models and the page of their scores."""
