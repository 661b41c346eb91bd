"""Users' files to case and weather series; week calendars; the open data set."""
