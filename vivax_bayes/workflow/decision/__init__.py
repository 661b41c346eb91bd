"""The report's decisions, on rapid tests and elimination, which rest on finished seasons alone."""
