"""The weekly or monthly bulletin: its estimates, the trap advisory, and the job that writes the page."""
