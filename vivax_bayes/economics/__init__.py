"""Scenarios, costs, the benefit:cost ratio and its sensitivity."""
