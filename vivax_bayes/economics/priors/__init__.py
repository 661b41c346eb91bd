"""The answers on rapid tests and elimination under other priors, and the check that gathers them."""
