"""Figures for decisions: the saving by the number of tests, the cases averted, and the road to none."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from vivax_bayes.reporting.figures import style
from vivax_bayes.reporting.language import Words, format_tests, format_whole

_SCENARIO_COLOURS = (style.GREY, style.BLUE, style.GREEN, style.ORANGE, style.PINK, style.RED)
_SCENARIO_LINES = (style.DASHES, "-", "-", "-", "-", "-")
_YEARS_AFTER_TARGET = 6  # shown, so that a near miss can be seen


class SavingLine(NamedTuple):
    """One fit's net saving against the number of tests.

    Attributes
    ----------
    curve
        A row for each number of ``tests``, with the median ``net_saving`` and its ``_q25`` and ``_q75``.
    side
        ``"open"`` if the fit has infection from outside, or ``"closed"``.
    break_even
        The number of tests at which the median is zero.
    """

    curve: pd.DataFrame
    side: str
    break_even: float


def draw_saving_by_tests(
    lines: Sequence[SavingLine], unit: str, stated: float | None, currency: str, ax: Axes, words: Words
) -> Axes:
    """Draw the median net saving against the number of rapid tests, with a dot at each break-even.

    Parameters
    ----------
    lines
        One for each fit. An open fit has its 50% band. A closed one, held steady, has none, as it would
        leave out the variation between years.
    unit
        ``"tests_per_year"`` or ``"tests_per_case"``.
    stated
        The number of tests that the user gave, which is marked, or None.
    currency
        That of the savings.
    ax
        The axes to draw on.
    words
        The text and number formats of the page's language.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    ax.axhline(0, color=style.INK, linewidth=0.8)
    for position, (curve, side, break_even) in enumerate(lines):
        colour = style.BLUE if side == "open" else style.ORANGE
        is_lead = position == 0
        ax.plot(
            curve["tests"],
            curve["net_saving"],
            color=colour,
            linewidth=2 if is_lead else 1.5,
            linestyle="-" if is_lead else style.DASHES,
            label=words(f"side.short_{side}"),
        )
        if side == "open":
            band = (curve["net_saving_q25"], curve["net_saving_q75"])
            ax.fill_between(curve["tests"], *band, color=colour, alpha=0.18, linewidth=0)
        if np.isfinite(break_even):
            ax.plot(break_even, 0, "o", color=colour, markersize=6, markeredgecolor="white", zorder=4)
            ax.annotate(
                format_tests(break_even),
                (break_even, 0),
                (3, 6),
                textcoords="offset points",
                size=9,
                weight="bold",
                color=style.INK,
            )
    if stated is not None:
        style.draw_reference_line(ax, x=stated, label=words("figure.stated"))
    ax.set_xlim(0, lines[0].curve["tests"].max())
    style.set_number_ticks(ax.xaxis, words, 6)
    style.set_number_ticks(ax.yaxis, words)
    style.add_legend(ax, 3)
    return style.finish_axes(ax, words, words(f"axis.{unit}"), words("axis.saving", currency=currency))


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
