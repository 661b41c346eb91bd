"""Users' files to series, upward through cells, formats and tables; and the open data set."""
