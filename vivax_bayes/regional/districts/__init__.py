"""Yearly counts of many districts, whose shares of the whole move smoothly."""
