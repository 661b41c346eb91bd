"""Regions and districts, fitted together."""
