"""Figures and the HTML report. They draw results and compute none."""
