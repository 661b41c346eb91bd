"""Figures of counts in time: the season so far, the fit, and the forecast."""

import warnings
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter

from vivax_bayes._errors import InputError, VivaxWarning
from vivax_bayes._files import PathLike
from vivax_bayes.assessment.checks import Checks, check
from vivax_bayes.forecasting.forecast import Forecast
from vivax_bayes.inference.result import Fit, load_fit
from vivax_bayes.reporting.figures import style
from vivax_bayes.reporting.language import Language, Words
from vivax_bayes.series import Cases

_PERIODS_SHOWN = {"week": 80, "month": 24}  # before a forecast: enough to include all of the last season


def plot_season(cases: Cases, *, ax: Axes | None = None, lang: Language = "en") -> Axes:
    """Plot each year's running total of cases, with the last two years picked out.

    Yearly counts are drawn as bars instead.

    Parameters
    ----------
    cases
        Counts, as `read_cases` gives them.
    ax
        The axes to draw on. The default is a new pyplot figure.
    lang
        The language of the labels, ``"en"`` or ``"ko"``.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> import vivax_bayes as vb
    >>> counts = vb.simulate("harmonic", years="2018-2019")[["date", "cases"]]
    >>> fit = vb.fit(counts, model="harmonic", particles=100, runs=1)
    >>> ax = vb.plot_season(fit.cases)
    """
    words = Words(lang)
    periods = cases.periods
    ax = style.resolve_one_axes(ax, words)
    if periods.unit == "year":
        colours = [style.FAINT] * (len(periods) - 1) + [style.BLUE]
        ax.bar(periods.year, cases.counts, 0.6, color=colours)
        style.set_year_ticks(ax, periods.years.tolist())
        return style.finish_axes(ax, words, y_label=words("axis.cases_year"), synthetic=cases.synthetic)
    last_year = periods.years[-1]
    line_styles = {last_year: (style.BLUE, 2.4, "-"), last_year - 1: (style.ORANGE, 1.6, "--")}
    for year in periods.years[::-1]:
        in_year = periods.year == year
        day = (periods.ends[in_year] - np.datetime64(f"{year}-01-01")).astype(int)
        colour, width, dashes = line_styles.get(year, (style.FAINT, 1, "-"))
        if year in line_styles:
            label = str(year)
        elif year == last_year - 2:
            label = words("figure.earlier")  # one entry in the legend stands for all the earlier years
        else:
            label = ""
        total = pd.Series(cases.counts[in_year]).cumsum()
        ax.plot(day, total, color=colour, linewidth=width, linestyle=dashes, label=label, zorder=2 + width)
    style.set_month_ticks(ax, range(1, 13, 2), words)
    ax.set(xlim=(0, 368), ylim=(0, None))
    style.set_number_ticks(ax.yaxis, words)
    ax.legend(loc="upper left", frameon=False, fontsize=9, labelcolor=style.INK)
    return style.finish_axes(ax, words, y_label=words("axis.running_total"), synthetic=cases.synthetic)


def plot_fit(fit: Fit | PathLike, *, ax: Axes | None = None, lang: Language = "en") -> Axes:
    """Plot the counts over the posterior predictive median and the 50% and 90% bands that `check` gives.

    Parameters
    ----------
    fit
        A fit, or its file.
    ax
        The axes to draw on. The default is a new pyplot figure.
    lang
        The language of the labels, ``"en"`` or ``"ko"``.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> import vivax_bayes as vb
    >>> counts = vb.simulate("harmonic", years="2018-2019")[["date", "cases"]]
    >>> fit = vb.fit(counts, model="harmonic", particles=100, runs=1)
    >>> ax = vb.plot_fit(fit)
    """
    words = Words(lang)
    fit = load_fit(fit)
    with warnings.catch_warnings(action="ignore", category=VivaxWarning):
        checks = check(fit)
    return draw_fit(fit.cases, checks, style.resolve_one_axes(ax, words, style.WIDE), words)


def draw_fit(cases: Cases, checks: Checks, ax: Axes, words: Words) -> Axes:
    """Draw the counts on `ax` as dots, over the predictive median and bands in `checks`, and return `ax`."""
    _draw_counts(ax, cases.periods.starts, cases.counts, words)
    style.draw_fan(ax, checks.bands["date"].to_numpy("M8[D]"), checks.bands, words, words("figure.model"))
    return _finish_time_series(ax, cases, words)


def plot_forecast(
    forecast: Forecast, *, model: str = "ensemble", ax: Axes | None = None, lang: Language = "en"
) -> Axes:
    """Plot a fan chart: recent counts, then the forecast's median in its 50% and 90% bands.

    Parameters
    ----------
    forecast
        What `forecast` gave.
    model
        The member whose forecast to draw, or ``"ensemble"``.
    ax
        The axes to draw on. The default is a new pyplot figure.
    lang
        The language of the labels, ``"en"`` or ``"ko"``.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> import vivax_bayes as vb
    >>> counts = vb.simulate("harmonic", years="2018-2019")[["date", "cases"]]
    >>> fit = vb.fit(counts, model="harmonic", particles=100, runs=1)
    >>> ax = vb.plot_forecast(vb.forecast(fit))
    """
    words = Words(lang)
    cases = forecast.cases
    models = forecast.season["model_id"].tolist()
    if model not in models:
        raise InputError(f"This forecast has no model '{model}'. Choose from: {', '.join(models)}.")
    ax = style.resolve_one_axes(ax, words, style.WIDE)
    bands = forecast.bands(model)
    known = len(cases.periods)
    periods = cases.periods.resized(known + len(bands))
    # A week stands at its last day. A month stands at its middle, so as not to be read as the next one.
    days = periods.ends if periods.unit == "week" else periods.starts + np.diff(periods.edges) // 2
    shown = _PERIODS_SHOWN[periods.unit]
    _draw_counts(ax, days[:known][-shown:], cases.counts[-shown:], words)
    forecast_days = days[known:]
    half_period = (days[known] - days[known - 1]).astype(int) / 2
    if len(bands) == 1:
        # A band at one date has no width, so it is stretched over its period.
        forecast_days = forecast_days + int(half_period) * np.array([-1, 1])
        bands = pd.concat([bands, bands])
    style.draw_fan(ax, forecast_days, bands, words, words("figure.forecast"))
    style.draw_reference_line(ax, x=dates.date2num(days[known - 1]) + half_period)
    return _finish_time_series(ax, cases, words)


def _draw_counts(ax: Axes, days: Any, counts: Any, words: Words) -> None:
    """Draw reported `counts` against their `days`, both of shape (periods,), as dots that shrink as they
    crowd.
    """
    size = np.clip(45 / np.sqrt(len(days)), 2, 6)
    ax.plot(
        days, counts, "o", color=style.INK, markersize=size, mew=0, label=words("figure.reported"), zorder=3
    )


def _finish_time_series(ax: Axes, cases: Cases, words: Words) -> Axes:
    """Give a figure of `cases` against dates its ticks, legend and labels, and return its axes.

    The ticks are on months if there is room for them, and otherwise on years.
    """

    def format_tick(date_number: float, _position: object) -> str:
        """Label a tick, given as a matplotlib date number, by its year in January and else by its month."""
        day = dates.num2date(date_number)
        return str(day.year) if day.month == 1 else words.month(day.month)

    ax.margins(x=0.01 if cases.periods.unit != "year" else 0.05)
    years_shown = np.ptp(ax.get_xlim()) / 365
    max_ticks = 1.3 * style.width_in_inches(ax)
    month_step = next((step for step in (1, 2, 3, 6) if 12 * years_shown / step <= max_ticks), None)
    if month_step and years_shown < 4 and cases.periods.unit != "year":
        ax.xaxis.set_major_locator(dates.MonthLocator(range(1, 13, month_step)))
    else:
        ax.xaxis.set_major_locator(dates.YearLocator(int(years_shown / (1.3 * max_ticks)) + 1))
    ax.xaxis.set_major_formatter(FuncFormatter(format_tick))
    ax.set_ylim(-0.02 * ax.get_ylim()[1], None)
    style.set_number_ticks(ax.yaxis, words)
    style.add_legend(ax)
    return style.finish_axes(
        ax, words, y_label=words(f"axis.cases_{cases.periods.unit}"), synthetic=cases.synthetic
    )
