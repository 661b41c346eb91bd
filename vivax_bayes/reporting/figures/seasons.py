"""Figures of single seasons: the current one with its forecast, and each past one by where it came from."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib import dates
from matplotlib.axes import Axes

from vivax_bayes._arrays import Floats
from vivax_bayes.forecasting.forecast import Forecast
from vivax_bayes.reporting.figures import style
from vivax_bayes.reporting.language import Words, whole
from vivax_bayes.reporting.results import coming_in
from vivax_bayes.series import Cases
from vivax_bayes.series.periods import Periods, new_year

ORIGIN_COLOURS = {"last_year": "#8fc3e6", "this_year": style.BLUE, "outside": "#f0b84d", "other": style.FAINT}
_COUNTS, _PARTLY_IN = "#8494a5", "#d3dae1"
_YEAR = 365


def draw_now(cases: Cases, year: int, forecast: Forecast | None, ax: Axes, words: Words) -> Axes:
    """One `year`'s counts as bars, over the line of the year before, and then the forecast."""
    periods = cases.periods
    middles, widths = _middles(periods), 0.78 * np.diff(periods.edges).astype(float)
    own, late = (periods.year == year) & np.isfinite(cases.counts), coming_in(cases)
    for chosen, colour, label in (
        (own & ~late, _COUNTS, words("figure.reported_in", year=year)),
        (own & late, _PARTLY_IN, words("figure.partly_in")),
    ):
        if chosen.any():
            _bars(ax, middles[chosen], cases.counts[chosen], widths[chosen], colour, label)
    if (before := periods.year == year - 1).any():
        shifted = middles[before] + _YEAR
        ax.plot(shifted, cases.counts[before], color=style.RED, linewidth=1.2, label=str(year - 1))
    last = year
    if forecast:
        bands, last = forecast.bands(), int(forecast.season["year"].iloc[0])
        ahead = dates.date2num(bands["target_end_date"].to_numpy("M8[D]")) - 2.5
        style.fan(ax, ahead, bands, words, words("figure.forecast"))
    every = 1 if last == year and style.inches(ax) > 4 else 2 if last == year else 3
    months = pd.date_range(f"{year}-01-01", f"{last}-12-01", freq=f"{every}MS")
    names = [words.month(day.month) + f"\n{day.year}" * (day.month == 1) for day in months]
    ax.set_xticks(dates.date2num(months) + 15 * (periods.unit == "month"), names)
    ax.set_xlim(dates.date2num(new_year(year)) - 4, dates.date2num(new_year(last + 1)) + 4)
    ax.set_ylim(0, max(ax.get_ylim()[1], 4))
    style.numbers(ax.yaxis, words)
    style.legend(ax, 3)
    return style.finish(ax, words, y=words(f"axis.cases_{periods.unit}"), synthetic=cases.synthetic)


def draw_seasons(
    cases: Cases,
    origins: pd.DataFrame,
    bands: pd.DataFrame,
    years: Sequence[int],
    axes: list[Axes],
    words: Words,
) -> None:
    """A panel for each year, on one scale: the counts over their `origins`, or else over the `bands`."""
    periods, late = cases.periods, coming_in(cases)
    bands = bands.set_index("date").reindex(periods.starts)
    modelled = bands["upper"].to_numpy(float) if origins.empty else origins.sum(axis=1).to_numpy()
    shown = np.isin(periods.year, years)
    top = max(np.nanmax(np.fmax(cases.counts, modelled)[shown], initial=0), 4)
    for ax, year in zip(axes, years, strict=True):
        own = periods.year == year
        day = _middles(periods)[own] - dates.date2num(new_year(year))
        if origins.empty:
            style.fan(ax, day, bands[own], words, "")
        else:
            colours = [ORIGIN_COLOURS[str(origin)] for origin in origins]
            ax.stackplot(day, origins[own].to_numpy().T, colors=colours, linewidth=0)
        counts = cases.counts[own]
        ax.plot(
            day[~late[own]], counts[~late[own]], "o", color=style.INK, markersize=2.4, mew=0, clip_on=False
        )
        if late[own].any():
            ax.plot(day[late[own]], counts[late[own]], "o", color=style.INK, markersize=2.8, mew=0.6, mfc="w")
        months = (1, 4, 7, 10)
        ax.set_xticks([30.44 * (month - 1) for month in months], [words.month(month) for month in months])
        ax.set(xlim=(0, _YEAR + 1), ylim=(0, 1.06 * top))
        style.numbers(ax.yaxis, words, 3)
        title = words("figure.year_total", year=year, cases=whole(np.nansum(counts)))
        style.finish(ax, words, title=title, synthetic=cases.synthetic)


def _middles(periods: Periods) -> Floats:
    edges = dates.date2num(periods.edges)
    return np.asarray((edges[:-1] + edges[1:]) / 2)


def _bars(ax: Axes, x: Floats, heights: Floats, widths: Floats, colour: str, label: str) -> None:
    """As one outline, which draws several times faster than a patch for each."""
    edges = np.column_stack([x - widths / 2, x + widths / 2]).ravel()
    values = np.column_stack([heights, np.zeros_like(heights)]).ravel()[:-1]
    ax.stairs(values, edges, fill=True, color=colour, linewidth=0, label=label)
