"""Fitting, updating, the saved fit, and jobs of many fits."""
