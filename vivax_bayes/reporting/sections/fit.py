"""The collapsed parts of the report on what was learnt from the counts, and on how the samplers did."""

from dataclasses import asdict

import pandas as pd

from vivax_bayes.inference.convergence import MAX_EVIDENCE_SD, MAX_R_HAT, MIN_ESS
from vivax_bayes.reporting.figures import parameters as parameter_figures
from vivax_bayes.reporting.figures import style
from vivax_bayes.reporting.figures.parameters import TRAVEL_P
from vivax_bayes.reporting.language import (
    NO_VALUE,
    Words,
    format_estimate,
    format_fixed,
    format_plain,
    format_whole,
)
from vivax_bayes.reporting.results import AssessedFit, ReportResults
from vivax_bayes.reporting.sections.blocks import Section, TableCell

_FORCING_SIZE = (style.WIDE[0], 2.3)  # inches


def add_growth(section: Section, results: ReportResults) -> None:
    """Add the fits' yearly reproduction numbers to a section, as a sentence, a figure and a table.

    If one of those fits is of a renewal model, a figure of its monthly forcing follows.
    """
    words = section.words
    lead = results.lead
    shown = [
        assessed
        for assessed in results.fits
        if assessed is lead
        or assessed.name in results.decision.sides
        or assessed.fit.model.simulator.feeds_on_counts
    ]
    with_growth = [assessed for assessed in shown if "growth" in assessed.fit.posterior]
    if not with_growth:
        section.add_text("aside", words("text.no_growth", model=lead.name))
        return
    section.add_paragraph("growth")
    tables = {assessed.name: _growth_by_year(assessed) for assessed in with_growth}
    verdict = _describe_growth(with_growth[0], tables[with_growth[0].name], words)
    section.add_text("paragraph", verdict)
    fits = {assessed.name: assessed.fit for assessed in with_growth}
    section.add_figure(
        "growth", lambda ax: parameter_figures.draw_growth(fits, ax, words), shows=verdict, size=style.WIDE
    )
    if any(assessed.fit.model.simulator.feeds_on_counts for assessed in with_growth):
        section.add_paragraph("first_growth")
    if any("yearly_cases" in assessed.fit.posterior for assessed in with_growth):
        section.add_paragraph("harmonic_growth")
    data = pd.concat(table.assign(model=name) for name, table in tables.items())
    cells = [
        words.interval(row, "growth", lambda value: format_fixed(value, 2)) for row in data.to_dict("records")
    ]
    wide = data.assign(cell=cells).pivot(index="year", columns="model", values="cell").fillna(NO_VALUE)
    rows = [{"year": year} | {TableCell(name): row[name] for name in tables} for year, row in wide.iterrows()]
    section.add_table("growth", rows, data)
    with_forcing = next((assessed for assessed in with_growth if "w" in assessed.fit.posterior), None)
    if with_forcing:
        section.add_figure(
            "forcing",
            lambda ax: parameter_figures.plot_forcing(with_forcing.fit, ax=ax, lang=words.lang),
            size=_FORCING_SIZE,
            model=with_forcing.name,
        )


def add_parameters(section: Section, lead: AssessedFit) -> None:
    """Add the lead fit's parameters to a section: figures of priors against posteriors, and a table.

    Parameters that have a value for each year or month are left to the table's download.
    """
    words = section.words
    fit = lead.fit
    lang = words.lang
    table = lead.estimates.rename(columns={"median": "x", "lower": "x_lower", "upper": "x_upper"})
    estimates = table.set_index("parameter").to_dict("index")
    estimate_texts = {
        name: format_estimate(row["x"]) if lead.is_point else words.interval(row, "x")
        for name, row in estimates.items()
    }
    names = parameter_figures.scalar_parameters(fit)
    if names and not lead.is_point:
        section.add_figure(
            "posterior",
            lambda axes: parameter_figures.plot_posterior(fit, axes=axes, lang=lang),
            shows="; ".join(f"{name}: {estimate_texts[name]}" for name in names),
            size=style.SMALL,
            panels=len(names),
            model=lead.name,
        )
    with section.side_by_side():
        if {"beta_hv", "beta_vh"} <= estimates.keys() and not lead.is_point:
            section.add_figure(
                "ridge",
                lambda ax: parameter_figures.plot_ridge(fit, ax=ax, lang=lang),
                product=estimate_texts["beta_product"],
            )
        if "p" in estimates:
            position = _compare_with_travel_estimate(estimates["p"]["x_lower"], estimates["p"]["x_upper"])
            if any(study.quantity == "p" for study in fit.studies):
                position = "studied"
            section.add_figure(
                "latency",
                lambda ax: parameter_figures.plot_latency(fit, ax=ax, lang=lang),
                p=estimate_texts["p"],
                travel=words.interval(TRAVEL_P, "p"),
                verdict="" if lead.is_point else words(f"text.p_{position}"),
            )
    if "p" in fit.model.fixed:
        section.add_paragraph(
            "p_fixed",
            model=lead.name,
            p=format_plain(fit.model.fixed["p"]),
            travel=words.interval(TRAVEL_P, "p"),
        )
    rows = [
        {
            "parameter": TableCell(name, "code"),
            "meaning": TableCell(words.translate(row["meaning"]), "prose"),
            "estimate": estimate_texts[name],
            "r_hat": format_fixed(row["r_hat"], 3),
            "ess": format_whole(row["ess"]),
        }
        for name, row in estimates.items()
        if "[" not in name
    ]
    section.add_table("estimates", rows, lead.estimates, model=lead.name)


def _compare_with_travel_estimate(lower: float, upper: float) -> str:
    """Say where an interval for p, the share of short latencies, lies against that from travel histories.

    Parameters
    ----------
    lower, upper
        The ends of the posterior interval, from 0 to 1.

    Returns
    -------
    str
        ``"below"``, ``"above"`` or ``"overlaps"``.
    """
    if upper < TRAVEL_P["p_lower"]:
        return "below"
    return "above" if lower > TRAVEL_P["p_upper"] else "overlaps"


def add_diagnostics(section: Section, fits: list[AssessedFit]) -> None:
    """Add a table of each fit's convergence diagnostics to a section, after a paragraph on their limits."""
    words = section.words
    section.add_paragraph("diagnostics", r_hat=MAX_R_HAT, ess=MIN_ESS, sd=MAX_EVIDENCE_SD)
    rows = []
    for assessed in fits:
        measures = assessed.fit.diagnostics
        if not measures.converged:
            verdict = TableCell(words("word.no"), "serious")
        elif assessed.is_point or measures.runs == 1:
            verdict = TableCell(NO_VALUE)  # there is no second run to check it against
        else:
            verdict = TableCell(words("word.yes"), "passed")
        rows.append(
            {
                "model": assessed.name,
                "converged": verdict,
                "r_hat": format_fixed(measures.r_hat, 3),
                "ess": format_whole(measures.ess),
                "evidence_sd": format_fixed(measures.evidence_sd, 2),
                "solves": format_whole(measures.solves),
                "failed_solves": format_whole(measures.failed_solves),
            }
        )
    data = pd.DataFrame({"model": assessed.name} | asdict(assessed.fit.diagnostics) for assessed in fits)
    section.add_table("diagnostics", rows, data)


def _growth_by_year(assessed: AssessedFit) -> pd.DataFrame:
    """Return a fit's yearly reproduction numbers: ``year``, ``growth``, ``growth_lower`` and
    ``growth_upper``.

    ``growth`` is the median. A point estimate has no interval, so both its ends are the estimate.
    """
    growth_rows = assessed.estimates[assessed.estimates["parameter"].str.startswith("growth[")]
    ends = {
        f"growth_{end}": growth_rows[end].fillna(growth_rows["median"]).to_numpy()
        for end in ("lower", "upper")
    }
    return pd.DataFrame(
        {"year": assessed.fit.posterior["year"].values, "growth": growth_rows["median"].to_numpy()} | ends
    )


def _describe_growth(assessed: AssessedFit, table: pd.DataFrame, words: Words) -> str:
    """Return a sentence on the years in which a fit's reproduction number is clearly above 1, and below 1.

    `table` has a row for each ``year``, with the interval's ends in ``growth_lower`` and ``growth_upper``.
    """

    def list_years(chosen: pd.Series) -> str:
        """List the years of the table's rows where `chosen` is true, or say "none" if there are none."""
        return ", ".join(table.loc[chosen, "year"].astype(str)) or words("word.none")

    above = list_years(table["growth_lower"] > 1)
    below = list_years(table["growth_upper"] < 1)
    return words(
        "text.growth_point" if assessed.is_point else "text.growth_years",
        model=assessed.name,
        above=above,
        below=below,
    )
