"""Small multiples of the places, and maps."""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.dates import DateFormatter, YearLocator
from matplotlib.patches import Patch, PathPatch
from matplotlib.path import Path
from matplotlib.ticker import MaxNLocator

from vivax_bayes._arrays import Floats
from vivax_bayes.regional.places import TOTAL
from vivax_bayes.regional.result import JointFit
from vivax_bayes.regional.shapes import Shape
from vivax_bayes.reporting.figures import style
from vivax_bayes.reporting.language import format_plain
from vivax_bayes.reporting.regional.words import RegionalWords

CHANCE_CLASS_LIMITS = (5, 25, 50, 75, 95)  # percent; the limits between the colours of a map of chances
_RECENT_YEARS = 3  # of weekly or monthly counts; more would crowd a small panel
_MAX_CLASS_LIMITS = 6  # on a map; more colours are hard to tell apart
_BAND_COLUMNS = {0.05: "lower", 0.25: "lower_50", 0.5: "median", 0.75: "upper_50", 0.95: "upper"}


def draw_district(ax: Axes, fit: JointFit, location: str, words: RegionalWords) -> None:
    """Draw on `ax` one place's yearly counts and fit, then next year's median with its 50% and 90% ranges."""
    years = fit.places.periods.years
    forecast = _forecast_bands(fit, location).iloc[0]
    _draw_history(ax, fit, location, years, slice(None), 7)
    for suffix, width, alpha in (("", 1.4, 1), ("_50", 4.5, 0.7)):
        ends = forecast[f"lower{suffix}"], forecast[f"upper{suffix}"]
        ax.vlines(years[-1] + 1, *ends, color=style.ORANGE, linewidth=width, alpha=alpha)
    ax.plot(years[-1] + 1, forecast["median"], "_", color=style.INK, markersize=7)
    style.set_year_ticks(ax, [years[0], years[-1] + 1])
    ax.xaxis.set_major_locator(MaxNLocator(4, integer=True, steps=[1, 2, 5, 10]))
    _finish_panel(ax, words.place(location), words)


def draw_region(ax: Axes, fit: JointFit, location: str, words: RegionalWords) -> None:
    """Draw on `ax` one place's weekly or monthly counts and fit in recent years, then its forecast as a
    fan chart.
    """
    periods = fit.places.periods
    forecast = _forecast_bands(fit, location)
    recent = slice(int((periods.year <= periods.year[-1] - _RECENT_YEARS).sum()), None)
    _draw_history(ax, fit, location, periods.ends, recent, 4)
    style.draw_fan(ax, forecast.index, forecast, words, "", style.ORANGE)
    ax.xaxis.set(major_locator=YearLocator(), major_formatter=DateFormatter("%Y"))
    ax.margins(x=0.01)
    _finish_panel(ax, words.place(location), words)


def draw_reproduction(ax: Axes, table: pd.DataFrame, location: str, words: RegionalWords) -> None:
    """Draw on `ax` one region's yearly reproduction numbers with their intervals, on a scale that holds
    all regions'.

    `table` has ``median``, ``lower`` and ``upper`` in a row for each ``location`` and ``year``.
    """
    rows = table[table["location"] == location]
    ax.vlines(rows["year"], rows["lower"], rows["upper"], color=style.BLUE, linewidth=1.4)
    ax.plot(rows["year"], rows["median"], "o", color=style.BLUE, markersize=4)
    style.draw_reference_line(ax, y=1)
    style.set_year_ticks(ax, rows["year"].tolist())
    ax.xaxis.set_major_locator(MaxNLocator(4, integer=True, min_n_ticks=1, steps=[1, 2, 5, 10]))
    ax.set_ylim(top=1.05 * max(table["upper"].max(), 1))
    _finish_panel(ax, location, words)


def choose_class_limits(values: Floats) -> list[float]:
    """Choose round limits between the colours of a map, from the sequence ... 0.3, 1, 3, 10, 30 ...

    Parameters
    ----------
    values
        Each place's value, not negative, or NaN. Shape (places,).

    Returns
    -------
    list of float
        One to six rising limits that span the positive values. The highest are kept if there would be
        more.
    """
    candidates = [digit * 10.0**power for power in range(-3, 10) for digit in (1, 3)]
    fallback = np.nanmax(values, initial=0) or 1
    smallest = np.nanmin(values, where=values > 0, initial=fallback)
    largest = np.nanmax(values, initial=smallest)
    start = max(int(np.searchsorted(candidates, smallest, side="right")) - 1, 0)
    limits = [limit for limit in candidates[start:] if limit <= largest]
    return limits[-_MAX_CLASS_LIMITS:] or [1]


def draw_choropleth(
    ax: Axes,
    shapes: Sequence[Shape],
    values: pd.Series,
    class_limits: Sequence[float],
    title: str,
    words: RegionalWords,
) -> None:
    """Draw a choropleth map, with each place in the colour of its value's class, and a legend.

    Parameters
    ----------
    ax
        The axes to draw on.
    shapes
        The places' outlines.
    values
        The value for each place, by name. A place with none is grey.
    class_limits
        The rising limits between the classes.
    title
        The map's title.
    words
        The text and number formats of the page's language.
    """
    colours = colormaps["YlOrBr"](np.linspace(0.04, 0.95, len(class_limits) + 1))
    for shape in shapes:
        value = values.get(shape.location, np.nan)
        colour = (
            colours[np.searchsorted(class_limits, value, side="right")] if np.isfinite(value) else "#e3e7eb"
        )
        rings = [Path(ring, closed=True) for ring in shape.rings]
        if rings:
            outline = Path.make_compound_path(*rings)
            ax.add_artist(
                PathPatch(outline, facecolor=colour, edgecolor=style.GREY, linewidth=0.25, clip_on=False)
            )
    ax.update_datalim(np.vstack([ring for shape in shapes for ring in shape.rings]))
    ax.autoscale_view()
    limits = list(map(format_plain, class_limits))
    labels = [f"< {limits[0]}", *(f"{low}–<{high}" for low, high in pairwise(limits)), f"≥ {limits[-1]}"]
    handles = [
        Patch(facecolor=colour, edgecolor=style.FAINT, label=text)
        for colour, text in zip(colours, labels, strict=True)
    ]
    ax.legend(
        handles=handles,
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        ncols=math.ceil(len(handles) / 2),  # always two rows, so that maps side by side are of one size
        frameon=False,
        fontsize=9,
        columnspacing=1,
        handlelength=1.2,
    )
    ax.set_aspect("equal", "datalim")
    style.finish_axes(ax, words, title=title, grid=None).set_axis_off()


def _forecast_bands(fit: JointFit, location: str) -> pd.DataFrame:
    """Return one place's forecast by end date: ``median``, ``lower_50``, ``upper_50``, and 90% ``lower``,
    ``upper``.
    """
    quantiles = fit.quantiles[fit.quantiles["location"] == location]
    wide = quantiles.pivot(index="target_end_date", columns="output_type_id", values="value")
    return wide[list(_BAND_COLUMNS)].rename(columns=_BAND_COLUMNS)


def _draw_history(
    ax: Axes, fit: JointFit, location: str, x: np.ndarray, shown: slice, dot_area: float
) -> None:
    """Draw one place's past counts as dots, over the fitted median and its band.

    Years before the place existed are left blank. The total of all places has counts alone, since the
    places' bands do not add up to its own.

    Parameters
    ----------
    ax
        The axes to draw on.
    fit
        The joint fit of all places.
    location
        The place's name, or that of the total.
    x
        Each period's horizontal position, a year or a date. Shape (periods,).
    shown
        The periods to draw.
    dot_area
        The size of a dot, in square points.
    """
    if location == TOTAL:
        known = np.isfinite(fit.places.counts)
        counted = known.any(axis=0) if fit.places.periods.unit == "year" else known.all(axis=0)
        counts = np.where(counted, np.nansum(fit.places.counts, axis=0), np.nan)
    else:
        index = fit.places.names.index(location)
        counts = fit.places.counts[index]
        lower, median, upper = fit.fitted[:, index, shown]
        for change in fit.signs:
            if change.location == location and change.kind in ("begins", "begins_after_zeros"):
                counts, lower, median, upper = np.where(
                    x < change.year, np.nan, [counts, lower, median, upper]
                )
        ax.fill_between(x[shown], lower, upper, color=style.BLUE, alpha=0.2, linewidth=0)
        ax.plot(x[shown], median, color=style.BLUE, linewidth=1.2)
    ax.scatter(x[shown], counts[shown], dot_area, style.INK, linewidths=0, zorder=3, clip_on=False)


def _finish_panel(ax: Axes, title: str, words: RegionalWords) -> None:
    """Start one place's panel at zero, and give it its ticks, its `title` and the package's look."""
    ax.set_ylim(0, max(ax.get_ylim()[1], 1))
    style.set_number_ticks(ax.yaxis, words, 4)
    style.finish_axes(ax, words, title=title)
