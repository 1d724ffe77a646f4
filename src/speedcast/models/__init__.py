"""What runs each kind of model. Fitting them is the job of `speedcast_training`."""
