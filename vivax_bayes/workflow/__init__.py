"""The whole job: fit the rivals, work out what a report says, and write the files."""
