"""What shows a long or large fit where to look: its modes, and variables in which it is nearly normal."""
