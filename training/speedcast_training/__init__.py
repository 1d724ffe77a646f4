"""Fits and exports speedcast's models. Only this package imports the training libraries."""
