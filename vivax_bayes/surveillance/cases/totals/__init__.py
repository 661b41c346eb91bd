"""Which series of a table are totals of which, so that none is added to its own parts."""
