"""The bulletin's own figures: the periods about this one, and the trap index."""

from typing import Any

import pandas as pd
from matplotlib.axes import Axes

from vivax_bayes.reporting.bulletin.facts import BulletinFacts, TrapStatus
from vivax_bayes.reporting.figures import style
from vivax_bayes.reporting.language import Words

_NARROW_TICK_STEP = {"week": 5, "month": 4}  # periods between labels; closer ones would touch on a phone


def format_short_period(date: pd.Timestamp, words: Words) -> str:
    """Name briefly the week or month that begins on a `date`, for a tick or a table."""
    return words("bulletin.short_day", day=date.day, month=words.month(date.month), year=date.year)


def draw_periods(facts: BulletinFacts, ax: Axes, words: Words) -> Axes:
    """Draw the bulletin's main figure on `ax`, and return `ax`.

    Recent periods' counts are bars, topped by the reports still to come. Last year's counts are a line, and
    the next periods' forecasts are dots on their 90% intervals.
    """
    periods = facts.periods.reset_index(drop=True)
    past = periods[~periods["ahead"]]
    incomplete = periods[periods["share"] < 1]
    ahead = periods[periods["ahead"]]
    ax.bar(past.index, past["reported"], 0.75, color=style.BLUE, label=words("bulletin.reported"))
    if len(incomplete):
        bar_style: dict[str, Any] = {"color": style.SKY, "alpha": 0.55, "label": words("bulletin.to_come")}
        ax.bar(
            incomplete.index,
            incomplete["median"] - incomplete["reported"],
            0.75,
            bottom=incomplete["reported"],
            **bar_style,
        )
        ax.vlines(incomplete.index, incomplete["lower"], incomplete["upper"], color=style.INK, linewidth=1)
    gaps = past.index[past["reported"].isna()]
    if len(gaps):
        ax.plot(gaps, 0 * gaps, "x", color=style.GREY, label=words("bulletin.no_count"), clip_on=False)
    if periods["last_year"].notna().any():
        label = words("bulletin.last_year")
        ax.plot(periods.index, periods["last_year"], "--", color=style.ORANGE, linewidth=1.5, label=label)
    ax.vlines(ahead.index, ahead["lower"], ahead["upper"], color=style.INK, linewidth=1)
    label = words("bulletin.forecast")
    ax.plot(ahead.index, ahead["median"], "o", color=style.INK, ms=5, label=label, clip_on=False, zorder=4)
    style.draw_reference_line(ax, x=len(past) - 0.5)
    step = 2 if style.width_in_inches(ax) > 6 else _NARROW_TICK_STEP[words.unit]
    ticks = periods.index[(periods.index - len(past) + 1) % step == 0]
    ax.set_xticks(ticks, [format_short_period(date, words) for date in periods["date"][ticks]])
    ax.set(xlim=(-0.7, len(periods) - 0.3), ylim=(0, max(ax.get_ylim()[1], 5)))
    style.set_number_ticks(ax.yaxis, words)
    style.add_legend(ax, 5)
    return style.finish_axes(ax, words, synthetic=facts.cases.synthetic)


def draw_traps(traps: TrapStatus, ax: Axes, words: Words, synthetic: bool) -> Axes:
    """Draw this year's and last year's weekly mosquito trap index on `ax`, and return `ax`.

    Dotted lines mark the thresholds for an advisory and a warning. `synthetic` stamps the figure as made
    up.
    """
    weeks = traps.weeks
    year = weeks["date"].iloc[len(weeks) // 2].year
    day = (weeks["date"] - pd.Timestamp(year, 1, 1)).dt.days + 3
    ax.plot(day, weeks["index"], "o-", color=style.BLUE, linewidth=2, ms=2.5, label=str(year), zorder=3)
    if weeks["last_year"].notna().any():
        ax.plot(day, weeks["last_year"], "--", color=style.ORANGE, linewidth=1.5, label=str(year - 1))
    for name in ("advisory", "warning"):
        level = traps.thresholds[f"{name}_index"]
        label = words(f"bulletin.{name}")
        ax.axhline(level, color=style.GREY, linewidth=0.8, linestyle=":")
        ax.annotate(label, (0, level), (2, 4), textcoords="offset points", color=style.GREY, size=8.5)
    style.set_month_ticks(ax, range(1, 13, 2), words)
    ax.set(xlim=(0, 368), ylim=(0, 1.12 * ax.get_ylim()[1]))
    style.set_number_ticks(ax.yaxis, words)
    style.add_legend(ax)
    return style.finish_axes(ax, words, synthetic=synthetic)
