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
from vivax_bayes.reporting.figures.docstrings import documented
from vivax_bayes.reporting.language import Language, Words
from vivax_bayes.series import Cases

_WEEKS_SHOWN = 80


@documented("harmonic", "fit.cases")
def plot_season(cases: Cases, *, ax: Axes | None = None, lang: Language = "en") -> Axes:
    """Each year's running total of cases, with the last two years picked out; or yearly counts as bars."""
    words, periods = Words(lang), cases.periods
    (ax,) = style.panels(ax, 1, words)
    if periods.unit == "year":
        ax.bar(periods.year, cases.counts, 0.6, color=[style.FAINT] * (len(periods) - 1) + [style.BLUE])
        style.whole_years(ax, periods.years.tolist())
        return style.finish(ax, words, y=words("axis.cases_year"), synthetic=cases.synthetic)
    last = periods.years[-1]
    looks = {last: (style.BLUE, 2.4, "-"), last - 1: (style.ORANGE, 1.6, "--")}
    for year in periods.years[::-1]:
        own = periods.year == year
        day = (periods.ends[own] - np.datetime64(f"{year}-01-01")).astype(int)
        colour, width, dashes = looks.get(year, (style.FAINT, 1, "-"))
        label = str(year) if year in looks else words("figure.earlier") * int(year == last - 2)
        total = pd.Series(cases.counts[own]).cumsum()
        ax.plot(day, total, color=colour, linewidth=width, linestyle=dashes, label=label, zorder=2 + width)
    months = range(1, 13, 2)
    ax.set_xticks([30.44 * (month - 1) for month in months], [words.month(month) for month in months])
    ax.set(xlim=(0, 368), ylim=(0, None))
    style.numbers(ax.yaxis, words)
    ax.legend(loc="upper left", frameon=False, fontsize=9, labelcolor=style.INK)
    return style.finish(ax, words, y=words("axis.running_total"), synthetic=cases.synthetic)


@documented("harmonic")
def plot_fit(fit: Fit | PathLike, *, ax: Axes | None = None, lang: Language = "en") -> Axes:
    """The counts over the predictive median and the 50% and 90% bands that `check` gives."""
    words, fit = Words(lang), load_fit(fit)
    with warnings.catch_warnings(action="ignore", category=VivaxWarning):
        checks = check(fit)
    return draw_fit(fit.cases, checks, style.panels(ax, 1, words, style.WIDE)[0], words)


def draw_fit(cases: Cases, checks: Checks, ax: Axes, words: Words) -> Axes:
    """`plot_fit`, from checks that are already made."""
    _counts(ax, cases.periods.starts, cases.counts, words)
    style.fan(ax, checks.bands["date"].to_numpy("M8[D]"), checks.bands, words, words("figure.model"))
    return _timeline(ax, cases, words)


@documented("harmonic", "vb.forecast(fit)")
def plot_forecast(
    forecast: Forecast, *, model: str = "ensemble", ax: Axes | None = None, lang: Language = "en"
) -> Axes:
    """The fan chart: recent weeks' counts, then one `model`'s median in its 50% and 90% bands."""
    words, cases = Words(lang), forecast.cases
    if model not in (known := forecast.season["model_id"].tolist()):
        raise InputError(f"This forecast has no model '{model}'. Choose from: {', '.join(known)}.")
    (ax,) = style.panels(ax, 1, words, style.WIDE)
    bands, ends = forecast.bands(model), cases.periods.ends
    _counts(ax, ends[-_WEEKS_SHOWN:], cases.counts[-_WEEKS_SHOWN:], words)
    ahead = bands["target_end_date"].to_numpy("M8[D]")
    if len(bands) == 1:
        ahead, bands = ahead + np.array([-3, 3]), pd.concat([bands, bands])
    style.fan(ax, ahead, bands, words, words("figure.forecast"))
    style.reference(ax, x=dates.date2num(ends[-1]) + 3.5)
    return _timeline(ax, cases, words)


def _counts(ax: Axes, days: Any, counts: Any, words: Words) -> None:
    size = np.clip(45 / np.sqrt(len(days)), 2, 6)
    ax.plot(
        days, counts, "o", color=style.INK, markersize=size, mew=0, label=words("figure.reported"), zorder=3
    )


def _timeline(ax: Axes, cases: Cases, words: Words) -> Axes:
    def name(number: float, _: object) -> str:
        day = dates.num2date(number)
        return str(day.year) if day.month == 1 else words.month(day.month)

    ax.margins(x=0.01 if cases.periods.unit != "year" else 0.05)
    years = np.ptp(ax.get_xlim()) / 365
    room = 1.3 * style.inches(ax)
    months = next((step for step in (1, 2, 3, 6) if 12 * years / step <= room), None)
    if months and years < 4 and cases.periods.unit != "year":
        ax.xaxis.set_major_locator(dates.MonthLocator(range(1, 13, months)))
    else:
        ax.xaxis.set_major_locator(dates.YearLocator(int(years / (1.3 * room)) + 1))
    ax.xaxis.set_major_formatter(FuncFormatter(name))
    ax.set_ylim(-0.02 * ax.get_ylim()[1], None)
    style.numbers(ax.yaxis, words)
    style.legend(ax)
    return style.finish(ax, words, y=words(f"axis.cases_{cases.periods.unit}"), synthetic=cases.synthetic)
