"""The route ahead: where the car is on it, and how it bends."""
