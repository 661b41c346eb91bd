"""The bulletin's own figures: the weeks about this one, and the trap index."""

from typing import Any

import pandas as pd
from matplotlib.axes import Axes

from vivax_bayes.reporting.bulletin.facts import Facts, TrapStanding
from vivax_bayes.reporting.figures import style
from vivax_bayes.reporting.language import Words


def short_day(date: pd.Timestamp, words: Words) -> str:
    """A day and month, for a tick or a table."""
    return words("bulletin.short_day", day=date.day, month=words.month(date.month))


def draw_weeks(facts: Facts, ax: Axes, words: Words) -> Axes:
    """Bars of the counts with what is still to come, last year's as a line, and the forecast."""
    weeks = facts.weeks.reset_index(drop=True)
    past, late, ahead = (weeks[rows] for rows in (~weeks["ahead"], weeks["share"] < 1, weeks["ahead"]))
    ax.bar(past.index, past["reported"], 0.75, color=style.BLUE, label=words("bulletin.reported"))
    if len(late):
        look: dict[str, Any] = {"color": style.SKY, "alpha": 0.55, "label": words("bulletin.to_come")}
        ax.bar(late.index, late["median"] - late["reported"], 0.75, bottom=late["reported"], **look)
        ax.vlines(late.index, late["lower"], late["upper"], color=style.INK, linewidth=1)
    if len(gaps := past.index[past["reported"].isna()]):
        ax.plot(gaps, 0 * gaps, "x", color=style.GREY, label=words("bulletin.no_count"), clip_on=False)
    if weeks["last_year"].notna().any():
        label = words("bulletin.last_year")
        ax.plot(weeks.index, weeks["last_year"], "--", color=style.ORANGE, linewidth=1.5, label=label)
    ax.vlines(ahead.index, ahead["lower"], ahead["upper"], color=style.INK, linewidth=1)
    label = words("bulletin.forecast")
    ax.plot(ahead.index, ahead["median"], "o", color=style.INK, ms=5, label=label, clip_on=False, zorder=4)
    style.reference(ax, x=len(past) - 0.5)
    step = 2 if style.inches(ax) > 6 else 5
    ticks = weeks.index[(weeks.index - len(past) + 1) % step == 0]
    ax.set_xticks(ticks, [short_day(date, words) for date in weeks["date"][ticks]])
    ax.set(xlim=(-0.7, len(weeks) - 0.3), ylim=(0, max(ax.get_ylim()[1], 5)))
    style.numbers(ax.yaxis, words)
    style.legend(ax, 5)
    return style.finish(ax, words, synthetic=facts.cases.synthetic)


def draw_traps(traps: TrapStanding, ax: Axes, words: Words, synthetic: bool) -> Axes:
    """The year's index and the year before's, against the thresholds."""
    weeks = traps.weeks
    year = weeks["date"].iloc[len(weeks) // 2].year
    day = (weeks["date"] - pd.Timestamp(year, 1, 1)).dt.days + 3
    ax.plot(day, weeks["index"], "o-", color=style.BLUE, linewidth=2, ms=2.5, label=str(year), zorder=3)
    if weeks["last_year"].notna().any():
        ax.plot(day, weeks["last_year"], "--", color=style.ORANGE, linewidth=1.5, label=str(year - 1))
    for name in ("advisory", "warning"):
        level, label = traps.thresholds[f"{name}_index"], words(f"bulletin.{name}")
        ax.axhline(level, color=style.GREY, linewidth=0.8, linestyle=":")
        ax.annotate(label, (0, level), (2, 4), textcoords="offset points", color=style.GREY, size=8.5)
    months = range(1, 13, 2)
    ax.set_xticks([30.44 * (month - 1) for month in months], [words.month(month) for month in months])
    ax.set(xlim=(0, 368), ylim=(0, 1.12 * ax.get_ylim()[1]))
    style.numbers(ax.yaxis, words)
    style.legend(ax)
    return style.finish(ax, words, synthetic=synthetic)
