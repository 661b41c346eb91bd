"""Predictive checks, information criteria, comparison and calibration."""
