"""What one cell says: a number, a time, a word or a place."""
