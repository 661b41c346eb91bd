"""Results of other studies, which are fitted together with the counts."""
