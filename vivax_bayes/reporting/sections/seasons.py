"""The first screen's picture, and the sections on the seasons past and on the weeks ahead."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from vivax_bayes.forecasting.forecast import FORECASTERS
from vivax_bayes.inference.result import seasons
from vivax_bayes.reporting.alerts import measured
from vivax_bayes.reporting.figures import counts as count_figures
from vivax_bayes.reporting.figures import seasons as season_figures
from vivax_bayes.reporting.figures import style
from vivax_bayes.reporting.language import percent, rough_chance, whole
from vivax_bayes.reporting.results import ORIGINS, Results
from vivax_bayes.reporting.sections.blocks import Section

_MOST_SEASONS, _WEEKS_AHEAD = 12, 4
_ENDS = {"": "median", "_lower": "lower", "_upper": "upper"}


def picture(out: Section, results: Results, shows: str) -> None:
    """The current season and its forecast; or, of yearly counts, every year."""
    words, cases, year = out.words, results.lead.fit.cases, results.season.year

    def draw(ax: Axes) -> None:
        if cases.periods.unit == "year":
            count_figures.plot_season(cases, ax=ax, lang=words.lang)
        else:
            season_figures.draw_now(cases, year, results.forecast, ax, words)

    key = "yearly" if cases.periods.unit == "year" else "now_ahead" if results.forecast else "now"
    out.figure(key, draw, shows=shows, size=style.HEADLINE, year=year)


def season(out: Section, results: Results) -> None:
    """The fit in each season, by where the cases came from."""
    words, split, found = out.words, results.split, results.season
    shown = results.named(split.model)
    cases = shown.fit.cases
    about: dict[str, Any] = {
        "model": shown.name,
        "description": words.known(shown.fit.model.description) or shown.name,
        "coverage": measured(shown, "coverage", words),
        "history": words("text.history") * shown.fit.model.simulator.feeds_on_counts,
    }
    if split.shares:
        parts = [origin for origin in ORIGINS if origin in split.shares]
        shares = "; ".join(words(f"share.{x}", share=words.span(split.shares, x, percent)) for x in parts)
        out.say("origins", year=found.year, shares=shares)

    def whole_series() -> None:
        out.figure(
            "fit", lambda ax: count_figures.draw_fit(cases, shown.checks, ax, words), size=style.WIDE, **about
        )

    if cases.periods.unit == "year":
        whole_series()
    else:
        years = seasons(cases)[::-1][:_MOST_SEASONS]
        colours = {words(f"origin.{x}"): season_figures.ORIGIN_COLOURS[str(x)] for x in split.cases}
        out.figure(
            "origins" if split.shares else "seasons",
            lambda axes: season_figures.draw_seasons(
                cases, split.cases, shown.checks.bands, years, axes, words
            ),
            size=style.SEASON,
            panels=len(years),
            colours=colours,
            unit=words(f"axis.cases_{cases.periods.unit}"),
            **about,
        )
    totals = pd.concat([found.earlier, pd.Series({found.year: found.total})]).astype(int)[::-1]
    with out.folded("all_years"):
        with out.side_by_side("narrow"):
            out.table(
                "years" if found.whole and not found.missing else "years_alike",
                [{"year": year, "cases": whole(total)} for year, total in totals.items()],
                totals.rename_axis("year").reset_index(name="cases"),
                year=found.year,
            )
            if cases.periods.unit != "year":
                whole_series()
        weekly = pd.concat([cases.to_frame(), split.cases], axis=1)
        out.download("bands", weekly.merge(shown.checks.bands.drop(columns="cases"), "left", "date"))


def forecast(out: Section, results: Results) -> None:
    """Whose forecast it is, the next weeks, and the season by each member."""
    words, found, members = out.words, results.forecast, results.forecasters
    if found is None:
        return
    key = "tested" if found.tested else "untested" if members[1:] else "one_model"
    source = words(f"text.{key}", models=words.listed(members), usual=words.listed(FORECASTERS))
    out.add("paragraph", f"{source} {words('text.forecast_limits')}")
    bands = found.bands()
    weeks = [
        {
            "week": words.day(row["target_end_date"] - np.timedelta64(6, "D"), year=False),
            "cases": words.span({f"x{end}": row[name] for end, name in _ENDS.items()}, "x", whole),
        }
        for row in bands.head(_WEEKS_AHEAD).to_dict("records")
    ]
    names = [words("word.ensemble"), *members] if members[1:] else members
    outlook = [
        {
            "model": name,
            "season_total": words.span(row, "total", whole),
            "peak_week": words.span(row, "peak_week", words.short_day),
            "above_last": rough_chance(row["chance_above_last"]),
        }
        for name, row in zip(names, found.season.to_dict("records"), strict=True)
    ]
    with out.side_by_side("narrow"):
        out.table("forecast", weeks, bands)
        out.table("outlook", outlook, found.season, year=found.season["year"].iloc[0])
