"""Fitting by gradient descent, in PyTorch."""
