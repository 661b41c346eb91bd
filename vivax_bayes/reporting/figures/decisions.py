"""Figures of what turns on infection from outside: the cases that tests avert, and the road to none."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from vivax_bayes.reporting.figures import style
from vivax_bayes.reporting.language import Words, whole

_SCENARIO_COLOURS = (style.GREY, style.BLUE, style.GREEN, style.ORANGE, style.PINK, style.RED)
_SCENARIO_LINES = (style.DASHES, "-", "-", "-", "-", "-")
_YEARS_AFTER = 6


def draw_by_share(bands: pd.DataFrame, closed: Mapping[str, float], ax: Axes, words: Words) -> Axes:
    """The share of cases averted with no infection from outside, and in each band of the open fit's draws."""
    rows = pd.concat([pd.DataFrame([closed]), bands], ignore_index=True)
    names = [
        words("word.none"),
        *(f"{whole(100 * x.low)}–{whole(100 * x.high)}%" for x in bands.itertuples()),
    ]
    known = rows[rows["averted_percent"].notna()]
    colours = [style.ORANGE if at == 0 else style.BLUE for at in known.index]
    ax.vlines(
        known.index, known["averted_percent_lower"], known["averted_percent_upper"], colours, lw=2, alpha=0.5
    )
    ax.scatter(known.index, known["averted_percent"], 36, colours, zorder=3)
    for at, value in known["averted_percent"].items():
        ax.annotate(
            f"{whole(value)}%", (at, value), (7, -3), textcoords="offset points", size=9, color=style.INK
        )
    ax.set_xticks(range(len(rows)), names)
    ax.set(xlim=(-0.4, len(rows) - 0.3), ylim=(0, None))
    style.numbers(ax.yaxis, words)
    return style.finish(ax, words, words("axis.share_outside"), words("axis.averted_percent"))


def scenario_colours(names: list[str]) -> dict[str, str]:
    """One colour for each scenario, to share between panels."""
    return dict(zip(names, _SCENARIO_COLOURS, strict=False))


def draw_road(
    yearly: pd.DataFrame, colours: Mapping[str, str], by: int, top: float, title: str, ax: Axes, words: Words
) -> Axes:
    """One fit's median local cases by year under each scenario, on a scale that reaches zero."""
    shown = yearly[yearly["year"] <= by + _YEARS_AFTER]
    for (name, colour), line in zip(colours.items(), _SCENARIO_LINES, strict=False):
        own = shown[shown["scenario"] == name]
        ax.plot(own["year"], own["cases"], color=colour, linestyle=line, linewidth=1.9)
    ax.set_yscale("symlog", linthresh=1, linscale=0.5)
    ax.set_ylim(-0.15, 10 ** np.ceil(np.log10(max(top, 10))) * 1.3)
    ax.axvline(by, color=style.INK, linewidth=0.8)
    style.numbers(ax.yaxis, words)
    style.whole_years(ax, shown["year"].tolist())
    return style.finish(ax, words, y=words("axis.local_cases"), title=title)
