"""The methods of fitting: tempered sequential Monte Carlo (SMC), ABC-SMC and optimisation."""
