"""The bulletin as one HTML page, with no script and nothing to fetch."""

import pandas as pd

from vivax_bayes.reporting.bulletin import figures
from vivax_bayes.reporting.bulletin.answers import (
    answer_bulletin_questions,
    bulletin_warnings,
    format_count_interval,
    small_print,
)
from vivax_bayes.reporting.bulletin.facts import BulletinFacts, Estimate
from vivax_bayes.reporting.figures import canvas
from vivax_bayes.reporting.figures.counts import plot_season
from vivax_bayes.reporting.language import Words, format_whole
from vivax_bayes.reporting.templating import render_template
from vivax_bayes.series.periods import Periods

# Figure sizes, as width and height in inches, at which the bulletin prints on one A4 page.
_PERIODS_SIZE = (8.6, 2.2)
_PERIODS_PHONE_SIZE = (4.0, 2.8)
_TOTAL_SIZE = (4.2, 2.3)
_TRAPS_SIZE = (4.2, 1.7)
_PERIODS_IN_TABLE = 8  # four weeks on each side of today, or six months before and two after


def render_bulletin(facts: BulletinFacts, words: Words) -> str:
    """Return the HTML of the whole bulletin on `facts`, in the language of `words`."""
    cases = facts.cases
    about = words("bulletin.source", source=cases.source)
    if cases.as_of is not None:
        about = words("bulletin.as_of", source=cases.source, day=words.day(cases.as_of))
    return render_template(
        "bulletin.html",
        words=words,
        period=_format_newest_period(cases.periods, words),
        about=about,
        synthetic=facts.synthetic,
        warnings=bulletin_warnings(facts, words),
        answers={answer.key: answer for answer in answer_bulletin_questions(facts, words)},
        pictures=_draw_figures(facts, words),
        rows=_table_rows(facts, words),
        small_print=small_print(facts, words),
    )


def _format_newest_period(periods: Periods, words: Words) -> str:
    """Name the last of some `periods`: a month by its name, and a week by its first and last days.

    A year that those days share is said once: first in Korean, and last in English.
    """
    first = pd.Timestamp(periods.starts[-1])
    last = pd.Timestamp(periods.ends[-1])
    if periods.unit == "month":
        return words.period(first)
    spans_new_year = first.year != last.year
    is_korean = words.lang == "ko"
    first_text = words.day(first, year=spans_new_year or is_korean)
    last_text = words.day(last, year=spans_new_year or not is_korean)
    return words("bulletin.week", first=first_text, last=last_text)


def _draw_figures(facts: BulletinFacts, words: Words) -> dict[str, str]:
    """Draw the bulletin's figures, and return each as an SVG element, by the template's name for it.

    ``wide`` and ``narrow`` show the recent periods, ``total`` the running total, and ``traps`` any trap
    index.
    """
    with canvas.page_style():
        axes = {
            "wide": figures.draw_periods(facts, canvas.new_axes(_PERIODS_SIZE), words),
            "narrow": figures.draw_periods(facts, canvas.new_axes(_PERIODS_PHONE_SIZE), words),
            "total": plot_season(facts.cases, ax=canvas.new_axes(_TOTAL_SIZE), lang=words.lang),
        }
        axes["total"].set_ylabel("")
        if facts.traps:
            axes["traps"] = figures.draw_traps(
                facts.traps, canvas.new_axes(_TRAPS_SIZE), words, facts.synthetic
            )
        return {name: canvas.to_inline_svg(ax, name) for name, ax in axes.items()}


def _table_rows(facts: BulletinFacts, words: Words) -> list[dict[str, object]]:
    """Build the rows of the bulletin's table of recent and coming periods, with the numbers as text."""
    rows = []
    for period in facts.periods.tail(_PERIODS_IN_TABLE).to_dict("records"):
        if period["lower"] < period["upper"]:
            eventual = format_count_interval(
                Estimate(period["median"], period["lower"], period["upper"]), words, "span"
            )
        else:
            eventual = format_whole(period["median"])
        rows.append(
            {
                "ahead": period["ahead"],
                "date": figures.format_short_period(period["date"], words),
                "reported": words("bulletin.forecast")
                if period["ahead"]
                else format_whole(period["reported"]),
                "eventual": eventual,
                "last_year": format_whole(period["last_year"]),
            }
        )
    return rows
