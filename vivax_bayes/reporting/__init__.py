"""Figures and HTML pages. They show finished results and compute none."""
