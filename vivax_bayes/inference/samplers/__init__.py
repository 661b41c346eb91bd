"""The methods of fitting: tempered sequential Monte Carlo (SMC), ABC and optimisation."""
