"""The sections of the report, and the blocks that they are built from."""
