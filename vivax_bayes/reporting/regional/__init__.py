"""The report on several places that were fitted together."""
