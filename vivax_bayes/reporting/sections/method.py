"""The last section: the methods, the data and its credit, the versions, and how to make the page again."""

import json
from importlib.metadata import version

import pandas as pd

from vivax_bayes import __version__
from vivax_bayes.inference.result import Fit
from vivax_bayes.reporting.alerts import data_notes, note_text
from vivax_bayes.reporting.language import Words, plain, years
from vivax_bayes.reporting.results import Results
from vivax_bayes.reporting.sections.blocks import Marked, Section
from vivax_bayes.specification.priors import Prior

_PAPERS = [
    "Kim et al. 2021. BMJ Global Health 6:e004292.",
    "Endo & Nishiura 2015. Journal of Theoretical Biology 380:499.",
]


def methods(out: Section, results: Results, _: str) -> None:
    """What was fitted to what, and how."""
    words, fits = out.words, [each.fit for each in results.fits]
    out.heading("data")
    rows = [
        {
            "model": each.name,
            "counts": Marked(each.fit.cases.source, "prose"),
            "years": years(*each.fit.cases.periods.years[[0, -1]]),
            "weather": Marked(_weather(each.fit, words), "prose"),
            "method": words(f"method.{each.fit.method}"),
            "draws": " × ".join(str(each.fit.posterior.sizes[along]) for along in ("chain", "draw")),
            "seed": each.fit.seed,
        }
        for each in results.fits
    ]
    out.table("fits", rows, pd.DataFrame(rows).map(lambda cell: getattr(cell, "text", cell)))
    series = [each for fit in fits for each in (fit.cases, fit.weather) if each]
    for credit in dict.fromkeys(each.credit for each in series):
        out.add("paragraph", credit and words("text.credit", credit=credit))
    if notes := data_notes(results):
        out.say("notes")
        out.add("list", [note_text(note, words) for note in notes])

    out.heading("models")
    out.add("list", [f"{each.name}: {words.known(each.fit.model.description)}" for each in results.fits])
    for method in dict.fromkeys(fit.method for fit in fits):
        out.add("paragraph", words(f"how.{method}"))
    if any("beta_product" in fit.posterior for fit in fits):
        out.say("delay")
    out.say("limits")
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
    out.table("priors", shown, priors, fold=True, model=results.lead.name)
    out.add("list", _PAPERS)

    out.heading("reproduce")
    out.add("code", results.command)
    for versions in dict.fromkeys(fit.datatree.attrs["versions"] for fit in fits):
        out.say(
            "fitted_with", versions=", ".join(f"{name} {at}" for name, at in json.loads(versions).items())
        )
    out.say("written_with", versions=f"vivax-bayes {__version__}, matplotlib {version('matplotlib')}")


def _weather(fit: Fit, words: Words) -> str:
    if fit.weather:
        return fit.weather.source
    return words("word.default_climate" if "warming" in fit.model.simulator.levers else "word.unused")


def _formula(prior: Prior) -> str:
    given = prior.arguments | prior.model_dump(include={"lower", "upper"}, exclude_none=True)
    arguments = ", ".join(f"{key} {x if isinstance(x, str) else plain(x)}" for key, x in given.items())
    return f"{prior.distribution} ({arguments})" if arguments else prior.distribution
