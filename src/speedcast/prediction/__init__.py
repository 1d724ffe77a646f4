"""State to forecast: the transition, the predictor and its intervals."""
