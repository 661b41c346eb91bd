"""The last section: the methods, the data and its credit, the versions, and how to make the page again."""

import json
from importlib.metadata import version

import pandas as pd

from vivax_bayes import __version__
from vivax_bayes.inference.convergence import Diagnostics
from vivax_bayes.inference.result import Fit, about
from vivax_bayes.reporting.alerts import data_notes, default_climate, note_text
from vivax_bayes.reporting.language import Words, plain, years
from vivax_bayes.reporting.results import Results
from vivax_bayes.reporting.sections.blocks import Marked, Section
from vivax_bayes.specification.priors import Prior

_PAPERS = [
    "Kim et al. 2021. BMJ Global Health 6:e004292.",
    "Endo & Nishiura 2015. Journal of Theoretical Biology 380:499.",
]


def methods(out: Section, results: Results) -> None:
    """Whose data it is and how to make the page again; then what was fitted to what, and how."""
    words, fits = out.words, [each.fit for each in results.fits]
    series = [each for fit in fits for each in (fit.cases, fit.weather) if each]
    for credit in dict.fromkeys(each.credit for each in series):
        out.add("paragraph", credit and words("text.credit", credit=credit))
    out.add("paragraph", f"{words('text.limits')} {words('text.reproduce')}")
    out.add("code", results.command)
    with out.folded("data"):
        _data(out, results)
    with out.folded("models"):
        _models(out, results)
        for versions in dict.fromkeys(about(fit, "versions") for fit in fits):
            listed = ", ".join(f"{name} {at}" for name, at in json.loads(versions).items())
            out.say("fitted_with", versions=listed)
        out.say("written_with", versions=f"vivax-bayes {__version__}, matplotlib {version('matplotlib')}")


def _data(out: Section, results: Results) -> None:
    words = out.words
    rows = [
        {
            "model": each.name,
            "counts": Marked(each.fit.cases.source, "prose"),
            "years": years(*each.fit.cases.periods.years[[0, -1]]),
            "weather": Marked(_weather(each.fit, words), "prose"),
            "method": words(f"method.{each.fit.method}"),
            "draws": _size(each.fit.diagnostics),
            "seed": each.fit.seed,
        }
        for each in results.fits
    ]
    out.table("fits", rows, pd.DataFrame(rows).map(lambda cell: getattr(cell, "text", cell)))
    if notes := data_notes(results):
        out.say("notes")
        out.add("list", [note_text(note, words) for note in notes])


def _models(out: Section, results: Results) -> None:
    words, fits = out.words, [each.fit for each in results.fits]
    out.add("list", [f"{each.name}: {words.known(each.fit.model.description)}" for each in results.fits])
    for method in dict.fromkeys(fit.method for fit in fits):
        out.add("paragraph", words(f"how.{method}"))
    if any("beta_product" in fit.model.simulator.quantities for fit in fits):
        out.say("delay")
    priors = pd.DataFrame(
        {"model": each.name, "parameter": name, "prior": _formula(prior), "reason": prior.reason}
        for each in results.fits
        for name, prior in each.fit.model.priors.items()
    )
    shown = [
        {"parameter": Marked(row.parameter, "code"), "prior": Marked(row.prior, "prose")}
        | {"reason": Marked(words.known(row.reason), "prose")}
        for row in priors[priors["model"] == results.lead.name].itertuples()
    ]
    out.table("priors", shown, priors, model=results.lead.name)
    out.add("list", _PAPERS)


def _size(seen: Diagnostics) -> str:
    return f"{seen.runs} × {seen.draws // seen.runs}"


def _weather(fit: Fit, words: Words) -> str:
    if fit.weather:
        return fit.weather.source
    return words("word.default_climate" if default_climate(fit) else "word.unused")


def _formula(prior: Prior) -> str:
    given = prior.arguments | prior.model_dump(include={"lower", "upper"}, exclude_none=True)
    arguments = ", ".join(f"{key} {x if isinstance(x, str) else plain(x)}" for key, x in given.items())
    return f"{prior.distribution} ({arguments})" if arguments else prior.distribution
