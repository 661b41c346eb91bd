"""Grids to dated records, whatever their layout."""
