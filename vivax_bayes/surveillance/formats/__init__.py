"""Files, workbooks and DataFrames to grids of text."""
