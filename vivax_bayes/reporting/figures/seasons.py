"""Figures of single seasons: the current one with its forecast, and each past one by where it came from."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib import dates
from matplotlib.axes import Axes

from vivax_bayes._arrays import Floats
from vivax_bayes.forecasting.forecast import Forecast
from vivax_bayes.reporting.figures import style
from vivax_bayes.reporting.language import Words, format_whole
from vivax_bayes.reporting.results import incomplete_periods
from vivax_bayes.series import Cases
from vivax_bayes.series.periods import Periods, new_year

ORIGIN_COLOURS = {"last_year": "#8fc3e6", "this_year": style.BLUE, "outside": "#f0b84d", "other": style.FAINT}
_COMPLETE_COLOUR = "#8494a5"
_INCOMPLETE_COLOUR = "#d3dae1"  # for counts whose reports are still coming in
_DAYS_PER_YEAR = 365


def draw_current_season(cases: Cases, year: int, forecast: Forecast | None, ax: Axes, words: Words) -> Axes:
    """Draw one year's counts as bars, the year before as a line, and the forecast as a fan chart.

    Parameters
    ----------
    cases
        Weekly or monthly counts. Those whose reports are still coming in are drawn paler.
    year
        The year to show. The axis runs on to the end of the forecast's season.
    forecast
        The forecast, or None to draw none.
    ax
        The axes to draw on.
    words
        The text and number formats of the page's language.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    periods = cases.periods
    middles = _period_midpoints(periods)
    widths = 0.78 * np.diff(periods.edges).astype(float)
    in_year = (periods.year == year) & np.isfinite(cases.counts)
    incomplete = incomplete_periods(cases)
    for chosen, colour, label in (
        (in_year & ~incomplete, _COMPLETE_COLOUR, words("figure.reported_in", year=year)),
        (in_year & incomplete, _INCOMPLETE_COLOUR, words("figure.partly_in")),
    ):
        if chosen.any():
            _draw_bars(ax, middles[chosen], cases.counts[chosen], widths[chosen], colour, label)
    in_previous_year = periods.year == year - 1
    if in_previous_year.any():
        shifted = middles[in_previous_year] + _DAYS_PER_YEAR
        ax.plot(shifted, cases.counts[in_previous_year], color=style.RED, linewidth=1.2, label=str(year - 1))
    last_year = year
    if forecast:
        bands = forecast.bands()
        last_year = int(forecast.season["year"].iloc[0])
        known = forecast.cases.periods
        forecast_days = _period_midpoints(known.resized(len(known) + len(bands)))[len(known) :]
        style.draw_fan(ax, forecast_days, bands, words, words("figure.forecast"))
    if last_year != year:
        month_step = 3
    elif style.width_in_inches(ax) > 4:
        month_step = 1
    else:
        month_step = 2
    months = pd.date_range(f"{year}-01-01", f"{last_year}-12-01", freq=f"{month_step}MS")
    names = [f"{words.month(1)}\n{day.year}" if day.month == 1 else words.month(day.month) for day in months]
    tick_offset = 15 if periods.unit == "month" else 0  # days; a month's name stands under its bar
    ax.set_xticks(dates.date2num(months) + tick_offset, names)
    ax.set_xlim(dates.date2num(new_year(year)) - 4, dates.date2num(new_year(last_year + 1)) + 4)
    ax.set_ylim(0, max(ax.get_ylim()[1], 4))
    style.set_number_ticks(ax.yaxis, words)
    style.add_legend(ax, 3)
    return style.finish_axes(
        ax, words, y_label=words(f"axis.cases_{periods.unit}"), synthetic=cases.synthetic
    )


def draw_seasons(
    cases: Cases,
    origins: pd.DataFrame,
    bands: pd.DataFrame,
    years: Sequence[int],
    axes: list[Axes],
    words: Words,
) -> None:
    """Draw a panel for each year, all on one scale: the counts as dots, over the model's expected cases.

    Parameters
    ----------
    cases
        Weekly or monthly counts. Those whose reports are still coming in are drawn hollow.
    origins
        Expected cases, in a row for each period and a column for each origin of infection, to be stacked.
        It is empty if the model does not tell origins apart.
    bands
        The predictive median and bands by ``date``, which are drawn if `origins` is empty.
    years, axes
        The years to show, and the axes for each.
    words
        The text and number formats of the page's language.
    """
    periods = cases.periods
    incomplete = incomplete_periods(cases)
    bands = bands.set_index("date").reindex(periods.starts)
    modelled = bands["upper"].to_numpy(float) if origins.empty else origins.sum(axis=1).to_numpy()
    shown = np.isin(periods.year, years)
    max_cases = max(np.nanmax(np.fmax(cases.counts, modelled)[shown], initial=0), 4)
    for ax, year in zip(axes, years, strict=True):
        in_year = periods.year == year
        day = _period_midpoints(periods)[in_year] - dates.date2num(new_year(year))
        if origins.empty:
            style.draw_fan(ax, day, bands[in_year], words, "")
        else:
            colours = [ORIGIN_COLOURS[str(origin)] for origin in origins]
            ax.stackplot(day, origins[in_year].to_numpy().T, colors=colours, linewidth=0)
        counts = cases.counts[in_year]
        ax.plot(
            day[~incomplete[in_year]],
            counts[~incomplete[in_year]],
            "o",
            color=style.INK,
            markersize=2.4,
            mew=0,
            clip_on=False,
        )
        if incomplete[in_year].any():
            ax.plot(
                day[incomplete[in_year]],
                counts[incomplete[in_year]],
                "o",
                color=style.INK,
                markersize=2.8,
                mew=0.6,
                mfc="w",
            )
        style.set_month_ticks(ax, (1, 4, 7, 10), words)
        ax.set(xlim=(0, _DAYS_PER_YEAR + 1), ylim=(0, 1.06 * max_cases))
        style.set_number_ticks(ax.yaxis, words, 3)
        title = words("figure.year_total", year=year, cases=format_whole(np.nansum(counts)))
        style.finish_axes(ax, words, title=title, synthetic=cases.synthetic)


def _period_midpoints(periods: Periods) -> Floats:
    """Return the middle of each period as a matplotlib date number (days). Shape (periods,)."""
    edges = dates.date2num(periods.edges)
    return np.asarray((edges[:-1] + edges[1:]) / 2)


def _draw_bars(ax: Axes, x: Floats, heights: Floats, widths: Floats, colour: str, label: str) -> None:
    """Draw a bar chart as one filled outline, which is several times faster than a patch for each bar.

    Parameters
    ----------
    ax
        The axes to draw on.
    x, heights, widths
        Each bar's centre, height and width, in the axes' units, from left to right. Shape (bars,).
    colour, label
        The bars' colour, and their label in the legend.
    """
    edges = np.column_stack([x - widths / 2, x + widths / 2]).ravel()
    values = np.column_stack([heights, np.zeros_like(heights)]).ravel()[:-1]
    ax.stairs(values, edges, fill=True, color=colour, linewidth=0, label=label)
