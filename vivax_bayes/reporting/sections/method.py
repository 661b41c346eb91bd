"""The last section: the methods, the data and its credit, the versions, and how to make the page again."""

import json
from importlib.metadata import version

import pandas as pd

from vivax_bayes import __version__
from vivax_bayes.inference.convergence import Diagnostics
from vivax_bayes.inference.result import Fit, problem_of, root_attribute
from vivax_bayes.reporting.language import Words, format_plain, format_years
from vivax_bayes.reporting.report_warnings import note_text, reader_notes, uses_default_climate
from vivax_bayes.reporting.results import ReportResults
from vivax_bayes.reporting.sections.blocks import Section, TableCell
from vivax_bayes.specification.priors import Prior

_PAPERS = [
    "Kim et al. 2021. BMJ Global Health 6:e004292.",
    "Endo & Nishiura 2015. Journal of Theoretical Biology 380:499.",
]


def write_methods(section: Section, results: ReportResults) -> None:
    """Write the section on data and methods.

    It credits the data and gives the command that makes the page again. What was fitted to what, the
    models and the software versions follow, collapsed.
    """
    words = section.words
    fits = [assessed.fit for assessed in results.fits]
    credits = [series.credit for fit in fits for series in (fit.cases, fit.weather) if series]
    for credit in dict.fromkeys(credits):
        if credit:
            section.add_text("paragraph", words("text.credit", credit=credit))
    section.add_text("paragraph", f"{words('text.limits')} {words('text.reproduce')}")
    section.add_text("code", results.command)
    with section.folded("data"):
        _add_checksums(section, results)
        _add_data(section, results)
    with section.folded("models"):
        _add_models(section, results)
        for versions in dict.fromkeys(root_attribute(fit, "versions") for fit in fits):
            packages = ", ".join(f"{name} {number}" for name, number in json.loads(versions).items())
            section.add_paragraph("fitted_with", versions=packages)
        section.add_paragraph(
            "written_with", versions=f"vivax-bayes {__version__}, matplotlib {version('matplotlib')}"
        )


def _add_checksums(section: Section, results: ReportResults) -> None:
    """Add a table of SHA-256 checksums to a section: of the files that were given, and of what was fitted."""
    words = section.words
    checksums = dict(results.checksums)
    digests = problem_of(results.lead.fit).digests
    checksums[words("word.counts_as_fitted")] = digests["data"]
    if results.lead.fit.weather:
        checksums[words("word.weather_as_fitted")] = digests["weather"]
    rows = [
        {"file": TableCell(name, "prose"), "sha256": TableCell(checksum, "prose code")}
        for name, checksum in checksums.items()
    ]
    section.add_table("checksums", rows, pd.DataFrame(checksums.items(), columns=["file", "sha256"]))


def _add_data(section: Section, results: ReportResults) -> None:
    """Add a table of each fit's data, method and seed to a section, and what was assumed in reading the
    files.
    """
    words = section.words
    rows = [
        {
            "model": assessed.name,
            "counts": TableCell(assessed.fit.cases.source, "prose"),
            "years": format_years(*assessed.fit.cases.periods.years[[0, -1]]),
            "weather": TableCell(_describe_weather(assessed.fit, words), "prose"),
            "method": words(f"method.{assessed.fit.method}"),
            "draws": _format_sample_size(assessed.fit.diagnostics),
            "seed": assessed.fit.seed,
        }
        for assessed in results.fits
    ]
    section.add_table("fits", rows, pd.DataFrame(rows).map(lambda cell: getattr(cell, "text", cell)))
    notes = reader_notes(results)
    if notes:
        section.add_paragraph("notes")
        section.add_text("list", [note_text(note, words) for note in notes])


def _add_models(section: Section, results: ReportResults) -> None:
    """Add the models' descriptions to a section, with how they were fitted, the lead's priors and the
    papers.
    """
    words = section.words
    fits = [assessed.fit for assessed in results.fits]
    section.add_text(
        "list",
        [f"{assessed.name}: {words.translate(assessed.fit.model.description)}" for assessed in results.fits],
    )
    for method in dict.fromkeys(fit.method for fit in fits):
        section.add_text("paragraph", words(f"how.{method}"))
    if any("beta_product" in fit.model.simulator.quantities for fit in fits):
        section.add_paragraph("delay")
    priors = pd.DataFrame(
        {"model": assessed.name, "parameter": name, "prior": _format_prior(prior), "reason": prior.reason}
        for assessed in results.fits
        for name, prior in assessed.fit.model.priors.items()
        if name in assessed.fit.posterior
    )
    rows = [
        {"parameter": TableCell(row.parameter, "code"), "prior": TableCell(row.prior, "prose")}
        | {"reason": TableCell(words.translate(row.reason), "prose")}
        for row in priors[priors["model"] == results.lead.name].itertuples()
    ]
    section.add_table("priors", rows, priors, model=results.lead.name)
    section.add_text("list", _PAPERS)


def _format_sample_size(diagnostics: Diagnostics) -> str:
    """Write the size of a posterior sample as runs by draws in each, such as ``"4 × 1000"``."""
    return f"{diagnostics.runs} × {diagnostics.draws // diagnostics.runs}"


def _describe_weather(fit: Fit, words: Words) -> str:
    """Name the source of a fit's weather, or say that it used the default climate or needs no weather."""
    if fit.weather:
        return fit.weather.source
    return words("word.default_climate" if uses_default_climate(fit) else "word.unused")


def _format_prior(prior: Prior) -> str:
    """Write a prior as its distribution with any arguments and bounds: ``"lognormal (median 400, sigma
    1)"``.
    """
    settings = prior.arguments | prior.model_dump(include={"lower", "upper"}, exclude_none=True)
    arguments = ", ".join(
        f"{key} {value if isinstance(value, str) else format_plain(value)}" for key, value in settings.items()
    )
    return f"{prior.distribution} ({arguments})" if arguments else prior.distribution
