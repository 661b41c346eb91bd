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

# Figure sizes, as width and height in inches, at which the bulletin prints on one A4 page.
_WEEKS_SIZE = (8.6, 2.2)
_WEEKS_PHONE_SIZE = (4.0, 2.8)
_TOTAL_SIZE = (4.2, 2.3)
_TRAPS_SIZE = (4.2, 1.7)
_WEEKS_IN_TABLE = 8  # the last four, and the next four


def render_bulletin(facts: BulletinFacts, words: Words) -> str:
    """Return the HTML of the whole weekly bulletin on `facts`, in the language of `words`."""
    cases = facts.cases
    about = words("bulletin.source", source=cases.source)
    if cases.as_of is not None:
        about = words("bulletin.as_of", source=cases.source, day=words.day(cases.as_of))
    return render_template(
        "bulletin.html",
        words=words,
        week=_format_week(
            pd.Timestamp(cases.periods.starts[-1]), pd.Timestamp(cases.periods.ends[-1]), words
        ),
        about=about,
        synthetic=facts.synthetic,
        warnings=bulletin_warnings(facts, words),
        answers={answer.key: answer for answer in answer_bulletin_questions(facts, words)},
        pictures=_draw_figures(facts, words),
        rows=_table_rows(facts, words),
        small_print=small_print(facts, words),
    )


def _format_week(first: pd.Timestamp, last: pd.Timestamp, words: Words) -> str:
    """Write a week as its first and last days. A year that they share is said once: first in Korean, else
    last.
    """
    spans_new_year = first.year != last.year
    is_korean = words.lang == "ko"
    first_text = words.day(first, year=spans_new_year or is_korean)
    last_text = words.day(last, year=spans_new_year or not is_korean)
    return words("bulletin.week", first=first_text, last=last_text)


def _draw_figures(facts: BulletinFacts, words: Words) -> dict[str, str]:
    """Draw the bulletin's figures, and return each as an SVG element, by the template's name for it.

    ``wide`` and ``narrow`` show the recent weeks, ``total`` the running total, and ``traps`` any trap
    index.
    """
    with canvas.page_style():
        axes = {
            "wide": figures.draw_weeks(facts, canvas.new_axes(_WEEKS_SIZE), words),
            "narrow": figures.draw_weeks(facts, canvas.new_axes(_WEEKS_PHONE_SIZE), words),
            "total": plot_season(facts.cases, ax=canvas.new_axes(_TOTAL_SIZE), lang=words.lang),
        }
        axes["total"].set_ylabel("")
        if facts.traps:
            axes["traps"] = figures.draw_traps(
                facts.traps, canvas.new_axes(_TRAPS_SIZE), words, facts.synthetic
            )
        return {name: canvas.to_inline_svg(ax, name) for name, ax in axes.items()}


def _table_rows(facts: BulletinFacts, words: Words) -> list[dict[str, object]]:
    """Build the rows of the bulletin's table of recent and coming weeks, with the numbers written as text."""
    rows = []
    for week in facts.weeks.tail(_WEEKS_IN_TABLE).to_dict("records"):
        if week["lower"] < week["upper"]:
            eventual = format_count_interval(
                Estimate(week["median"], week["lower"], week["upper"]), words, "span"
            )
        else:
            eventual = format_whole(week["median"])
        rows.append(
            {
                "ahead": week["ahead"],
                "date": figures.format_short_day(week["date"], words),
                "reported": words("bulletin.forecast") if week["ahead"] else format_whole(week["reported"]),
                "eventual": eventual,
                "last_year": format_whole(week["last_year"]),
            }
        )
    return rows
