"""The bulletin as one HTML page, with no script and nothing to fetch."""

import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined

from vivax_bayes.reporting.bulletin import figures
from vivax_bayes.reporting.bulletin.facts import Estimate, Facts
from vivax_bayes.reporting.bulletin.findings import alarms, answers, small_print, span
from vivax_bayes.reporting.figures import canvas
from vivax_bayes.reporting.figures.counts import plot_season
from vivax_bayes.reporting.language import Words, whole

_WIDE, _NARROW, _HALF, _LOW = (8.6, 2.2), (4.0, 2.8), (4.2, 2.3), (4.2, 1.7)  # inches
_ROWS = 8


def render(facts: Facts, words: Words) -> str:
    """The whole page."""
    cases = facts.cases
    about = words("bulletin.source", source=cases.source)
    if cases.as_of is not None:
        about = words("bulletin.as_of", source=cases.source, day=words.day(cases.as_of))
    templates = Environment(
        loader=PackageLoader(__package__), autoescape=True, undefined=StrictUndefined, trim_blocks=True
    )
    return templates.get_template("bulletin.html").render(
        words=words,
        week=_week(pd.Timestamp(cases.periods.starts[-1]), pd.Timestamp(cases.periods.ends[-1]), words),
        about=about,
        synthetic=facts.synthetic,
        alarms=alarms(facts, words),
        answers={answer.key: answer for answer in answers(facts, words)},
        pictures=_pictures(facts, words),
        rows=_rows(facts, words),
        small_print=small_print(facts, words),
    )


def _week(first: pd.Timestamp, last: pd.Timestamp, words: Words) -> str:
    """A week's days, with a year that they share said once: Korean says it first, and English last."""
    apart, korean = first.year != last.year, words.lang == "ko"
    days = words.day(first, year=apart or korean), words.day(last, year=apart or not korean)
    return words("bulletin.week", first=days[0], last=days[1])


def _pictures(facts: Facts, words: Words) -> dict[str, str]:
    with canvas.for_the_page():
        drawn = {
            "wide": figures.draw_weeks(facts, canvas.blank(_WIDE), words),
            "narrow": figures.draw_weeks(facts, canvas.blank(_NARROW), words),
            "total": plot_season(facts.cases, ax=canvas.blank(_HALF), lang=words.lang),
        }
        drawn["total"].set_ylabel("")
        if facts.traps:
            drawn["traps"] = figures.draw_traps(facts.traps, canvas.blank(_LOW), words, facts.synthetic)
        return {name: canvas.inline(ax, name) for name, ax in drawn.items()}


def _rows(facts: Facts, words: Words) -> list[dict[str, object]]:
    return [
        {
            "ahead": week["ahead"],
            "date": figures.short_day(week["date"], words),
            "reported": words("bulletin.forecast") if week["ahead"] else whole(week["reported"]),
            "eventual": span(Estimate(week["median"], week["lower"], week["upper"]), words, "span")
            if week["lower"] < week["upper"]
            else whole(week["median"]),
            "last_year": whole(week["last_year"]),
        }
        for week in facts.weeks.tail(_ROWS).to_dict("records")
    ]
