"""Figures of what turns on infection from outside: the cases that tests avert, and the road to none."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from vivax_bayes.reporting.figures import style
from vivax_bayes.reporting.language import Words, format_whole

_SCENARIO_COLOURS = (style.GREY, style.BLUE, style.GREEN, style.ORANGE, style.PINK, style.RED)
_SCENARIO_LINES = (style.DASHES, "-", "-", "-", "-", "-")
_YEARS_AFTER_TARGET = 6  # shown, so that a near miss can be seen


def draw_averted_by_outside_share(
    bands: pd.DataFrame, closed_totals: Mapping[str, float], ax: Axes, words: Words
) -> Axes:
    """Draw the percentage of cases that rapid tests avert, against the share of infections from outside.

    Parameters
    ----------
    bands
        The open fit's draws, grouped by that share: a row for each group, with its ``low`` and ``high``
        share (0 to 1), and ``averted_percent`` with ``_lower`` and ``_upper``.
    closed_totals
        The same three percentages by the fit with no infection from outside, which is drawn first.
    ax
        The axes to draw on.
    words
        The text and number formats of the page's language.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    rows = pd.concat([pd.DataFrame([closed_totals]), bands], ignore_index=True)
    names = [
        words("word.none"),
        *(f"{format_whole(100 * band.low)}–{format_whole(100 * band.high)}%" for band in bands.itertuples()),
    ]
    estimated = rows[rows["averted_percent"].notna()]
    colours = [style.ORANGE if position == 0 else style.BLUE for position in estimated.index]
    ax.vlines(
        estimated.index,
        estimated["averted_percent_lower"],
        estimated["averted_percent_upper"],
        colours,
        lw=2,
        alpha=0.5,
    )
    ax.scatter(estimated.index, estimated["averted_percent"], 36, colours, zorder=3)
    for position, value in estimated["averted_percent"].items():
        ax.annotate(
            f"{format_whole(value)}%",
            (position, value),
            (7, -3),
            textcoords="offset points",
            size=9,
            color=style.INK,
        )
    ax.set_xticks(range(len(rows)), names)
    ax.set(xlim=(-0.4, len(rows) - 0.3), ylim=(0, None))
    style.set_number_ticks(ax.yaxis, words)
    return style.finish_axes(ax, words, words("axis.share_outside"), words("axis.averted_percent"))


def scenario_colours(names: list[str]) -> dict[str, str]:
    """Map each of the first six scenario `names` to a colour, so that several panels can share one legend."""
    return dict(zip(names, _SCENARIO_COLOURS, strict=False))


def draw_elimination_scenarios(
    yearly: pd.DataFrame,
    colours: Mapping[str, str],
    target_year: int,
    max_cases: float,
    title: str,
    ax: Axes,
    words: Words,
) -> Axes:
    """Draw one fit's median local cases by year under each scenario, on a log scale that reaches zero.

    Parameters
    ----------
    yearly
        The median ``cases``, in a row for each ``scenario`` and ``year``.
    colours
        The colour of each scenario. The first, in which nothing changes, is dashed.
    target_year
        The year of the goal, which is marked by a vertical line.
    max_cases
        The most cases a year that the axis must hold, so that panels can share a scale.
    title
        The panel's title.
    ax
        The axes to draw on.
    words
        The text and number formats of the page's language.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    shown = yearly[yearly["year"] <= target_year + _YEARS_AFTER_TARGET]
    for (name, colour), line in zip(colours.items(), _SCENARIO_LINES, strict=False):
        scenario_rows = shown[shown["scenario"] == name]
        ax.plot(scenario_rows["year"], scenario_rows["cases"], color=colour, linestyle=line, linewidth=1.9)
    ax.set_yscale("symlog", linthresh=1, linscale=0.5)
    ax.set_ylim(-0.15, 10 ** np.ceil(np.log10(max(max_cases, 10))) * 1.3)
    ax.axvline(target_year, color=style.INK, linewidth=0.8)
    style.set_number_ticks(ax.yaxis, words)
    style.set_year_ticks(ax, shown["year"].tolist())
    return style.finish_axes(ax, words, y_label=words("axis.local_cases"), title=title)
