"""From objects, or from a gap, to the two leads."""
