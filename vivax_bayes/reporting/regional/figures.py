"""Small multiples of the places, and maps."""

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
from vivax_bayes.reporting.language import plain
from vivax_bayes.reporting.regional.words import RegionalWords

CHANCE_STEPS = (5, 25, 50, 75, 95)
_RECENT_YEARS, _MOST_STEPS = 3, 6
_LEVELS = {0.05: "lower", 0.25: "lower_50", 0.5: "median", 0.75: "upper_50", 0.95: "upper"}


def district(ax: Axes, fit: JointFit, location: str, words: RegionalWords) -> None:
    """One place's yearly counts, and next year's range."""
    years, ahead = fit.places.periods.years, _bands(fit, location).iloc[0]
    _past(ax, fit, location, years, slice(None), 7)
    for suffix, width, alpha in (("", 1.4, 1), ("_50", 4.5, 0.7)):
        ends = ahead[f"lower{suffix}"], ahead[f"upper{suffix}"]
        ax.vlines(years[-1] + 1, *ends, color=style.ORANGE, linewidth=width, alpha=alpha)
    ax.plot(years[-1] + 1, ahead["median"], "_", color=style.INK, markersize=7)
    style.whole_years(ax, [years[0], years[-1] + 1])
    ax.xaxis.set_major_locator(MaxNLocator(4, integer=True, steps=[1, 2, 5, 10]))
    _finish(ax, words.place(location), words)


def region(ax: Axes, fit: JointFit, location: str, words: RegionalWords) -> None:
    """One place's recent weeks or months, and those to come."""
    periods, ahead = fit.places.periods, _bands(fit, location)
    recent = slice(int((periods.year <= periods.year[-1] - _RECENT_YEARS).sum()), None)
    _past(ax, fit, location, periods.ends, recent, 4)
    style.fan(ax, ahead.index, ahead, words, "", style.ORANGE)
    ax.xaxis.set(major_locator=YearLocator(), major_formatter=DateFormatter("%Y"))
    ax.margins(x=0.01)
    _finish(ax, words.place(location), words)


def reproduction(ax: Axes, table: pd.DataFrame, location: str, words: RegionalWords) -> None:
    """One region's reproduction numbers, on the scale of them all."""
    own = table[table["location"] == location]
    ax.vlines(own["year"], own["lower"], own["upper"], color=style.BLUE, linewidth=1.4)
    ax.plot(own["year"], own["median"], "o", color=style.BLUE, markersize=4)
    style.reference(ax, y=1)
    style.whole_years(ax, own["year"].tolist())
    ax.xaxis.set_major_locator(MaxNLocator(4, integer=True, min_n_ticks=1, steps=[1, 2, 5, 10]))
    ax.set_ylim(top=1.05 * max(table["upper"].max(), 1))
    _finish(ax, location, words)


def steps_for(values: Floats) -> list[float]:
    """Round limits between the colours of a map, rising about threefold."""
    ladder = [digit * 10.0**power for power in range(-3, 10) for digit in (1, 3)]
    least = np.nanmin(values, where=values > 0, initial=np.nanmax(values, initial=0) or 1)
    start = max(int(np.searchsorted(ladder, least, side="right")) - 1, 0)
    return [step for step in ladder[start:] if step <= np.nanmax(values, initial=least)][-_MOST_STEPS:] or [1]


def shaded(
    ax: Axes,
    shapes: Sequence[Shape],
    values: pd.Series,
    steps: Sequence[float],
    title: str,
    words: RegionalWords,
) -> None:
    """Each place in the colour of its value's class, with a key."""
    colours = colormaps["YlOrBr"](np.linspace(0.04, 0.95, len(steps) + 1))
    for shape in shapes:
        value = values.get(shape.location, np.nan)
        colour = colours[np.searchsorted(steps, value, side="right")] if np.isfinite(value) else "#e3e7eb"
        if rings := [Path(ring, closed=True) for ring in shape.rings]:
            outline = Path.make_compound_path(*rings)
            ax.add_artist(
                PathPatch(outline, facecolor=colour, edgecolor=style.GREY, linewidth=0.25, clip_on=False)
            )
    ax.update_datalim(np.vstack([ring for shape in shapes for ring in shape.rings]))
    ax.autoscale_view()
    limits = list(map(plain, steps))
    labels = [f"< {limits[0]}", *(f"{low}–<{high}" for low, high in pairwise(limits)), f"≥ {limits[-1]}"]
    key = [
        Patch(facecolor=x, edgecolor=style.FAINT, label=text) for x, text in zip(colours, labels, strict=True)
    ]
    ax.legend(
        handles=key,
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        ncols=-(-len(key) // 2),  # always two rows, so that maps side by side are of one size
        frameon=False,
        fontsize=9,
        columnspacing=1,
        handlelength=1.2,
    )
    ax.set_aspect("equal", "datalim")
    style.finish(ax, words, title=title, grid=None).set_axis_off()


def _bands(fit: JointFit, location: str) -> pd.DataFrame:
    own = fit.quantiles[fit.quantiles["location"] == location]
    wide = own.pivot(index="target_end_date", columns="output_type_id", values="value")
    return wide[list(_LEVELS)].rename(columns=_LEVELS)


def _past(ax: Axes, fit: JointFit, location: str, x: np.ndarray, shown: slice, dot: float) -> None:
    """The whole has counts alone, as the places' bands do not add up to its own."""
    if location == TOTAL:
        known = np.isfinite(fit.places.counts)
        counted = known.any(axis=0) if fit.places.periods.unit == "year" else known.all(axis=0)
        counts = np.where(counted, np.nansum(fit.places.counts, axis=0), np.nan)
    else:
        at = fit.places.names.index(location)
        counts, (lower, median, upper) = fit.places.counts[at], fit.fitted[:, at, shown]
        for sign in fit.signs:
            if sign.location == location and sign.kind in ("begins", "begins_after_zeros"):
                counts, lower, median, upper = np.where(x < sign.year, np.nan, [counts, lower, median, upper])
        ax.fill_between(x[shown], lower, upper, color=style.BLUE, alpha=0.2, linewidth=0)
        ax.plot(x[shown], median, color=style.BLUE, linewidth=1.2)
    ax.scatter(x[shown], counts[shown], dot, style.INK, linewidths=0, zorder=3, clip_on=False)


def _finish(ax: Axes, title: str, words: RegionalWords) -> None:
    ax.set_ylim(0, max(ax.get_ylim()[1], 1))
    style.numbers(ax.yaxis, words, 4)
    style.finish(ax, words, title=title)
