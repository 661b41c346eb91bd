"""The first screen's picture, and the sections on the seasons past and on the weeks or months ahead."""

from typing import Any

import pandas as pd
from matplotlib.axes import Axes

from vivax_bayes.forecasting.forecast import FORECASTERS
from vivax_bayes.inference.result import list_seasons
from vivax_bayes.reporting.figures import counts as count_figures
from vivax_bayes.reporting.figures import seasons as season_figures
from vivax_bayes.reporting.figures import style
from vivax_bayes.reporting.language import format_percent, format_rough_chance, format_whole
from vivax_bayes.reporting.report_warnings import describe_check
from vivax_bayes.reporting.results import ORIGINS, ReportResults
from vivax_bayes.reporting.sections.blocks import Section

_MAX_SEASON_PANELS = 12  # three rows of four; earlier years are in the collapsed figure of all years
_PERIODS_IN_TABLE = 4  # of the forecast; the download has them all


def add_headline_figure(section: Section, results: ReportResults, shows: str) -> None:
    """Add the first screen's figure: the current season and its forecast or, of yearly counts, every year.

    `shows` is the figure's description for screen readers.
    """
    words = section.words
    cases = results.lead.fit.cases
    year = results.season.year

    def draw(ax: Axes) -> None:
        """Draw yearly counts as bars on `ax`, or finer counts as the current season with its forecast."""
        if cases.periods.unit == "year":
            count_figures.plot_season(cases, ax=ax, lang=words.lang)
        else:
            season_figures.draw_current_season(cases, year, results.forecast, ax, words)

    if cases.periods.unit == "year":
        key = "yearly"
    elif results.forecast:
        key = "now_ahead"
    else:
        key = "now"
    section.add_figure(key, draw, shows=shows, size=style.HEADLINE, year=year)


def write_seasons(section: Section, results: ReportResults) -> None:
    """Write the section on past seasons.

    A panel for each year shows the counts over the fit, divided by origin if the model can. The yearly
    totals and the whole series follow, collapsed.
    """
    words = section.words
    split = results.split
    latest = results.season
    shown = results.fit_named(split.model)
    cases = shown.fit.cases
    caption_fields: dict[str, Any] = {
        "model": shown.name,
        "description": words.translate(shown.fit.model.description) or shown.name,
        "coverage": describe_check(shown, "coverage", words),
        "history": words("text.history") if shown.fit.model.simulator.feeds_on_counts else "",
    }
    if split.shares:
        origins = [origin for origin in ORIGINS if origin in split.shares]
        shares = "; ".join(
            words(f"share.{origin}", share=words.interval(split.shares, origin, format_percent))
            for origin in origins
        )
        section.add_paragraph("origins", year=latest.year, shares=shares)

    def add_whole_series() -> None:
        """Add to the section a wide figure of all the counts, over the model's predictive bands."""
        section.add_figure(
            "fit",
            lambda ax: count_figures.draw_fit(cases, shown.checks, ax, words),
            size=style.WIDE,
            **caption_fields,
        )

    if cases.periods.unit == "year":
        add_whole_series()
    else:
        panel_years = list_seasons(cases)[::-1][:_MAX_SEASON_PANELS]
        colours = {
            words(f"origin.{origin}"): season_figures.ORIGIN_COLOURS[str(origin)] for origin in split.cases
        }
        section.add_figure(
            "origins" if split.shares else "seasons",
            lambda axes: season_figures.draw_seasons(
                cases, split.cases, shown.checks.bands, panel_years, axes, words
            ),
            size=style.SEASON,
            panels=len(panel_years),
            colours=colours,
            unit=words(f"axis.cases_{cases.periods.unit}"),
            **caption_fields,
        )
    totals = pd.concat([latest.earlier, pd.Series({latest.year: latest.total})]).astype(int)[::-1]
    with section.folded("all_years"):
        with section.side_by_side("narrow"):
            section.add_table(
                "years" if latest.whole and not latest.missing else "years_alike",
                [{"year": year, "cases": format_whole(total)} for year, total in totals.items()],
                totals.rename_axis("year").reset_index(name="cases"),
                year=latest.year,
            )
            if cases.periods.unit != "year":
                add_whole_series()
        by_period = pd.concat([cases.to_frame(), split.cases], axis=1)
        section.add_download(
            "bands", by_period.merge(shown.checks.bands.drop(columns="cases"), "left", "date")
        )


def write_forecast(section: Section, results: ReportResults) -> None:
    """Write the section on the forecast, or nothing if there is none.

    It names the models, and has tables of the next periods and of each model's season total and peak.
    """
    words = section.words
    prediction = results.forecast
    members = results.forecasters
    if prediction is None:
        return
    is_ensemble = len(members) > 1
    if prediction.tested:
        key = "tested"
    elif is_ensemble:
        key = "untested"
    else:
        key = "one_model"
    source = words(f"text.{key}", models=words.join_names(members), usual=words.join_names(FORECASTERS))
    section.add_text("paragraph", f"{source} {words('text.forecast_limits')}")
    bands = prediction.bands()
    known = prediction.cases.periods
    starts = known.resized(len(known) + len(bands)).starts[len(known) :]
    coming = [
        {
            "week": words.period(start, year=False),
            "cases": words.interval(
                {"cases": row["median"], "cases_lower": row["lower"], "cases_upper": row["upper"]},
                "cases",
                format_whole,
            ),
        }
        for start, row in zip(starts[:_PERIODS_IN_TABLE], bands.to_dict("records"), strict=False)
    ]
    names = [words("word.ensemble"), *members] if is_ensemble else members
    outlook = [
        {
            "model": name,
            "season_total": words.interval(row, "total", format_whole),
            "peak_week": words.interval(row, f"peak_{prediction.unit}", words.short_period),
            "above_last": format_rough_chance(row["chance_above_last"]),
        }
        for name, row in zip(names, prediction.season.to_dict("records"), strict=True)
    ]
    with section.side_by_side("narrow"):
        section.add_table("forecast", coming, bands)
        section.add_table("outlook", outlook, prediction.season, year=prediction.season["year"].iloc[0])
