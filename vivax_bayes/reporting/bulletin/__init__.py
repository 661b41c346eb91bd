"""The weekly bulletin: what it is given, its findings, its figures and its page."""
