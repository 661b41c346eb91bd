"""Late reports: files that say when cases came in, and the delay that they show."""
