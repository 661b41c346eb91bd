"""Loading delimited `text`, a `workbook` or a DataFrame as a `grid` of strings, within `limits` of size."""
