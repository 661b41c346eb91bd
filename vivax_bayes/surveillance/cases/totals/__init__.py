"""Finding which series of a table are totals of which, so that none is added to its own parts.

`tree` arranges the labels of one facet under their totals. It goes by their names and, where those do not
tell, by the tests on counts in `sums`. `overlaps` then checks that what was selected can safely be added up.
"""
