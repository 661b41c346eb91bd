"""Predictive checks, information criteria, forecasts and their scores."""
