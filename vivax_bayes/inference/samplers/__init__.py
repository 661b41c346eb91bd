"""SMC, ABC and optimisation."""
