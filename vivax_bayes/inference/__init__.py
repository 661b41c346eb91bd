"""Model files, priors, observation families, the samplers and the saved fit."""
