"""Case counts in consecutive periods."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from vivax_bayes._arrays import Days, Floats
from vivax_bayes._errors import InputError
from vivax_bayes.series.note import Note
from vivax_bayes.series.periods import Periods, Years, parse_years, year_of


@dataclass(frozen=True, eq=False)
class Cases:
    """Case counts in consecutive periods.

    Attributes
    ----------
    periods
        The weeks, months or years counted.
    counts
        One whole number a period, NaN where it is missing.
    source
        The file's name without its folder, and the regions chosen.
    notes
        The assumptions that were made in reading the file, and the warnings about it.
    credit
        Who published the data, where that is known.
    synthetic
        Whether the counts are made up, which every output then says.
    options
        The arguments of `read_cases` that read a newer download in the same way, as plain JSON values.
        Those that the user did not give are under ``guessed``.
    as_of
        The day on which the file was downloaded, if that is known.
    reported
        For each period, the share of its cases expected to be in by then, and that share's
        coefficient of variation. Shape (periods, 2); None takes every count as complete.
    blank
        The first days of the periods that the file lists without a count, even beyond `periods`.
        Any other missing period has no row.
    regions_in_file
        How many regions the file holds, without their totals.
    """

    periods: Periods
    counts: Floats
    source: str = "cases"
    notes: tuple[Note, ...] = ()
    credit: str = ""
    synthetic: bool = False
    options: Mapping[str, Any] = field(default_factory=dict)
    as_of: np.datetime64 | None = None
    reported: Floats | None = None
    blank: Days = field(default_factory=lambda: np.empty(0, "M8[D]"))
    regions_in_file: int = 1

    def select(self, years: Years) -> "Cases":
        """Return the part of the series that falls in a range of years.

        Parameters
        ----------
        years
            The range, with both ends included: ``"2014-2018"``, ``2018`` or ``(2014, 2018)``.

        Raises
        ------
        InputError
            If no period falls in the range.
        """
        first, last = parse_years(years)
        year = self.periods.year
        kept = np.flatnonzero((year >= first) & (year <= last))
        if not kept.size:
            raise InputError(
                f"{self.source} has no counts in {first}-{last}. Choose years within {year[0]}-{year[-1]}."
            )
        periods = Periods(self.periods.starts[kept[0]], kept.size, self.periods.unit)
        reported = None if self.reported is None else self.reported[kept]
        blank_years = year_of(self.blank + (periods.anchors[0] - periods.starts[0]))
        blank = self.blank[(blank_years >= first) & (blank_years <= last)]
        return replace(self, periods=periods, counts=self.counts[kept], reported=reported, blank=blank)

    def resized(self, size: int) -> "Cases":
        """Return a copy cut or extended to `size` periods. Periods that are added have missing counts."""
        counts = np.full(size, np.nan)
        counts[: self.counts.size] = self.counts[:size]
        reported = None if self.reported is None else np.vstack([self.reported, [(1, 0)] * size])[:size]
        return replace(self, periods=self.periods.resized(size), counts=counts, reported=reported)

    def to_frame(self) -> pd.DataFrame:
        """Return a table with the columns ``date`` (each period's first day) and ``cases``."""
        frame = pd.DataFrame({"date": self.periods.starts, "cases": pd.array(self.counts, dtype="Int64")})
        if self.periods.begin_on_wednesdays:
            frame.attrs["date_is"] = "start"
        return frame
