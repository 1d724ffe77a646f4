"""Drives in the forms that the fitters take."""
