"""The weekly or monthly bulletin: the facts that it is given, its answers, its figures and its page."""
