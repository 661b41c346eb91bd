"""The reader of case counts."""
