"""Simulating a fit's draws through the years ahead, under scenarios. The parent package values them."""
