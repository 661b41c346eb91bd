"""Model files, priors, observation, and the `Problem` that joins them to data."""
