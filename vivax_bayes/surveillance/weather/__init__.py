"""The reader of daily temperatures."""
