"""Turning a grid of text into dated records, whatever the table's layout.

The stages, in the order in which a reader calls them:

1. `table.open_table` picks the sheet and splits it into title, header and body (with `header`).
2. `axes.find_time_axes` finds the columns and header rows that hold time, and parses them (with `dates`,
   `split_times` and `bounds`).
3. `measures.count_columns` or `measures.temperature_columns` picks the columns of values (with `line_lists`).
4. `records.melt` makes one record for each cell of data, leaving out totals and footers (with `rows`).
5. `spacing.period_starts` gives each record its day, week, month or year.
6. `margins.check_margins` compares the totals that the table states with what was read.

Each stage takes the `Reading`, which holds the user's options and gathers assumptions and warnings. Times
travel as integer arrays of *parts*, with shape (n, 5): see `dates`.
"""
