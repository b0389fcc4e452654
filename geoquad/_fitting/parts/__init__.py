"""What differs between fits: the observation, the time basis and the prior."""
