"""What differs between a forecast of weekly counts and one of monthly counts."""

from dataclasses import dataclass

from vivax_bayes.series.periods import Period


@dataclass(frozen=True)
class Timescale:
    """The spans that forecasts use, each as a number of weeks or of months.

    Attributes
    ----------
    year
        The periods in a year. Some years have one more week.
    short_term
        How far ahead a backtest scores and a bulletin looks. The scaled baseline and the bulletin also look
        this far back for the season's present level.
    """

    year: int
    short_term: int


# Four weeks are the horizons that forecast hubs score. One month would be a single count, so there are two.
TIMESCALES: dict[Period, Timescale] = {
    "week": Timescale(year=52, short_term=4),
    "month": Timescale(year=12, short_term=2),
}
