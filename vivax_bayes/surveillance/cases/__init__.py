"""The reader of case counts: from a user's table, in any usual layout, to a `Cases` series.

`reader.read_cases` gives one series and `regions.read_regions` gives one for each region. Both run these
stages, under the user's options (`options`):

1. **Load** the file as grids of text (`surveillance.formats`, which parses with `surveillance.cells`).
2. **Melt** the table into dated *records*, one for each cell of data (`surveillance.tables`).
3. **Divide** the records into series (`facets`). A *facet* is one way in which the table is divided, such as
   by region, disease or sex.
4. **Select** the records to add up (`selection`): the regions that were asked for, counts of malaria only
   (`filters`), and never a total together with its parts (`totals`).
5. **Parse** those records into *entries*, each with a count and a period (`entries`, which runs stages 1-5).
   Rows of another kind of period than the selected ones are set aside (`mixed_periods`).
6. **Aggregate** the entries into an unbroken series, keeping missing apart from zero (`aggregation`).
7. **Check** that the series is plausible (`plausibility`).

Every stage writes to one `Reading`. A guess is noted there as an assumption, or as a warning if it may well
be wrong, and is kept in ``Reading.guessed`` so that a newer download is read alike. Where two readings are
equally plausible, the stage raises an `InputError` that names the option which settles it.
"""
