"""What controllers make of a forecast: a collision warning and an energy preview."""
