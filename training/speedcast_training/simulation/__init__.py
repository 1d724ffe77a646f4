"""Simulated drives that widen a training set to other speeds, drivers and sensors."""
