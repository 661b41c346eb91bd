"""The folds on what was learnt from the counts, and on how the samplers did."""

from dataclasses import asdict

import pandas as pd

from vivax_bayes.inference.convergence import LEAST_ESS, MOST_EVIDENCE_SD, MOST_R_HAT
from vivax_bayes.reporting.figures import parameters as parameter_figures
from vivax_bayes.reporting.figures import style
from vivax_bayes.reporting.figures.parameters import TRAVEL_P
from vivax_bayes.reporting.language import NOTHING, Words, fixed, plain, rounded, whole
from vivax_bayes.reporting.results import Assessed, Results
from vivax_bayes.reporting.sections.blocks import Marked, Section

_STRIP = (style.WIDE[0], 2.3)


def growth(out: Section, results: Results) -> None:
    """Yearly reproduction numbers, and the seasonal forcing of a renewal model."""
    words, lead = out.words, results.lead
    shown = [
        each
        for each in results.fits
        if each is lead or each.name in results.sides or each.fit.model.simulator.feeds_on_counts
    ]
    growing = [each for each in shown if "growth" in each.fit.posterior]
    if not growing:
        out.add("aside", words("text.no_growth", model=lead.name))
        return
    out.say("growth")
    tables = {each.name: _by_year(each) for each in growing}
    verdict = _growth_text(growing[0], tables[growing[0].name], words)
    out.add("paragraph", verdict)
    fits = {each.name: each.fit for each in growing}
    out.figure(
        "growth", lambda ax: parameter_figures.draw_growth(fits, ax, words), shows=verdict, size=style.WIDE
    )
    if any(each.fit.model.simulator.feeds_on_counts for each in growing):
        out.say("first_growth")
    if any("yearly_cases" in each.fit.posterior for each in growing):
        out.say("harmonic_growth")
    data = pd.concat(table.assign(model=name) for name, table in tables.items())
    said = [words.span(row, "growth", lambda x: fixed(x, 2)) for row in data.to_dict("records")]
    wide = data.assign(said=said).pivot(index="year", columns="model", values="said").fillna(NOTHING)
    rows = [{"year": year} | {Marked(name): row[name] for name in tables} for year, row in wide.iterrows()]
    out.table("growth", rows, data)
    if forced := next((each for each in growing if "w" in each.fit.posterior), None):
        out.figure(
            "forcing",
            lambda ax: parameter_figures.plot_forcing(forced.fit, ax=ax, lang=words.lang),
            size=_STRIP,
            model=forced.name,
        )


def parameters(out: Section, lead: Assessed) -> None:
    """Priors against posteriors, and the estimates. Those by year are left to the download."""
    words, fitted, lang = out.words, lead.fit, out.words.lang
    table = lead.estimates.rename(columns={"median": "x", "lower": "x_lower", "upper": "x_upper"})
    found = table.set_index("parameter").to_dict("index")
    said = {name: rounded(row["x"]) if lead.is_point else words.span(row, "x") for name, row in found.items()}
    if (names := parameter_figures.scalars(fitted)) and not lead.is_point:
        out.figure(
            "posterior",
            lambda axes: parameter_figures.plot_posterior(fitted, axes=axes, lang=lang),
            shows="; ".join(f"{name}: {said[name]}" for name in names),
            size=style.SMALL,
            panels=len(names),
            model=lead.name,
        )
    with out.side_by_side():
        if {"beta_hv", "beta_vh"} <= found.keys() and not lead.is_point:
            out.figure(
                "ridge",
                lambda ax: parameter_figures.plot_ridge(fitted, ax=ax, lang=lang),
                product=said["beta_product"],
            )
        if "p" in found:
            side = _beside_travel(found["p"]["x_lower"], found["p"]["x_upper"])
            out.figure(
                "latency",
                lambda ax: parameter_figures.plot_latency(fitted, ax=ax, lang=lang),
                p=said["p"],
                travel=words.span(TRAVEL_P, "p"),
                verdict="" if lead.is_point else words(f"text.p_{side}"),
            )
    if "p" in fitted.model.fixed:
        out.say(
            "p_fixed", model=lead.name, p=plain(fitted.model.fixed["p"]), travel=words.span(TRAVEL_P, "p")
        )
    rows = [
        {
            "parameter": Marked(name, "code"),
            "meaning": Marked(words.known(row["meaning"]), "prose"),
            "estimate": said[name],
            "r_hat": fixed(row["r_hat"], 3),
            "ess": whole(row["ess"]),
        }
        for name, row in found.items()
        if "[" not in name
    ]
    out.table("estimates", rows, lead.estimates, model=lead.name)


def _beside_travel(lower: float, upper: float) -> str:
    if upper < TRAVEL_P["p_lower"]:
        return "below"
    return "above" if lower > TRAVEL_P["p_upper"] else "overlaps"


def diagnostics(out: Section, fits: list[Assessed]) -> None:
    """Whether each fit converged."""
    words = out.words
    out.say("diagnostics", r_hat=MOST_R_HAT, ess=LEAST_ESS, sd=MOST_EVIDENCE_SD)
    rows = []
    for each in fits:
        seen = each.fit.diagnostics
        verdict = (
            Marked(words("word.yes"), "passed") if seen.converged else Marked(words("word.no"), "serious")
        )
        rows.append(
            {
                "model": each.name,
                "converged": NOTHING if seen.converged and (each.is_point or seen.runs == 1) else verdict,
                "r_hat": fixed(seen.r_hat, 3),
                "ess": whole(seen.ess),
                "evidence_sd": fixed(seen.evidence_sd, 2),
                "solves": whole(seen.solves),
                "failed_solves": whole(seen.failed_solves),
            }
        )
    data = pd.DataFrame({"model": each.name} | asdict(each.fit.diagnostics) for each in fits)
    out.table("diagnostics", rows, data)


def _by_year(each: Assessed) -> pd.DataFrame:
    own = each.estimates[each.estimates["parameter"].str.startswith("growth[")]
    ends = {f"growth_{end}": own[end].fillna(own["median"]).to_numpy() for end in ("lower", "upper")}
    return pd.DataFrame(
        {"year": each.fit.posterior["year"].values, "growth": own["median"].to_numpy()} | ends
    )


def _growth_text(each: Assessed, table: pd.DataFrame, words: Words) -> str:
    def named(chosen: pd.Series) -> str:
        return ", ".join(table.loc[chosen, "year"].astype(str)) or words("word.none")

    above, below = named(table["growth_lower"] > 1), named(table["growth_upper"] < 1)
    return words(
        "text.growth_point" if each.is_point else "text.growth_years",
        model=each.name,
        above=above,
        below=below,
    )
