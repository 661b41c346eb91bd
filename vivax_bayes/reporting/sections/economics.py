"""The sections on the value of rapid tests, and on how far it can be moved."""

from typing import Any

import pandas as pd

from vivax_bayes.economics.accounts import worded
from vivax_bayes.economics.projection import Projection
from vivax_bayes.economics.sensitivity.analysis import PAPER_SHARE, Sensitivity
from vivax_bayes.reporting.figures import economics as economic_figures
from vivax_bayes.reporting.figures import sensitivity as sensitivity_figures
from vivax_bayes.reporting.figures import style
from vivax_bayes.reporting.findings import lead_row
from vivax_bayes.reporting.language import NOTHING, chance, fixed, plain, rounded, whole, years
from vivax_bayes.reporting.results import Results
from vivax_bayes.reporting.sections.blocks import Marked, Section

_TOTALS = (
    *("net_benefit", "incremental_benefit", "incremental_cost", "ibcr", "net_saving"),
    *("medical_cost_microscopy", "medical_cost_scenario", "averted", "averted_percent"),
    *("break_even_benefit", "break_even_rdt"),
)


def economics(out: Section, results: Results, finding: str) -> None:
    """Net benefit first, then the IBCR by model and cost table."""
    words, found, lead = out.words, results.economics, results.lead
    if found is None:
        return
    main, row = found.nhiih, lead_row(found.nhiih)
    money: dict[str, Any] = {"currency": main.currency, "years": years(row["first_year"], row["last_year"])}
    prices = {"rdt": main.costs.rdt, "benefit": main.costs.benefit, "other": found.hira.costs.benefit}
    out.add("paragraph", finding)
    out.say("economics", **money, **prices, rate=plain(100 * main.costs.discount_rate))
    if found.foregone:
        out.say("foregone")
    if found.runaway:
        models = words.listed(found.runaway)
        out.add("aside", words("text.runaway", models=models, cases=rounded(max(found.runaway.values()))))
    tables = {"NHIIH": main, "HIRA": found.hira}
    with out.side_by_side():
        out.figure(
            "projection",
            lambda ax: economic_figures.plot_projection(main, ax=ax, lang=words.lang),
            model=lead.name,
            percent=fixed(row["averted_percent"], 0),
        )
        out.add("list", [words(f"text.define_{term}") for term in ("net_benefit", "ibcr", "net_saving")])
    totals = [
        {"quantity": Marked(words(f"quantity.{name}", **money), "prose")}
        | {
            key: words.span(lead_row(each), name, words.ibcr if name == "ibcr" else None)
            for key, each in tables.items()
        }
        for name in _TOTALS
    ]
    out.table("totals", totals, _stacked(tables).loc[[0]], model=lead.name, **money)
    out.download("projection", worded(main.yearly))

    out.heading("by_model")
    if len(main.summary) > 1:
        out.figure(
            "benefits",
            lambda axes: economic_figures.plot_benefits(main, axes=axes, lang=words.lang),
            size=(style.PANEL[0], 1.0 + 0.42 * len(main.summary)),
            panels=2,
        )
    points = {each.name for each in results.fits if each.is_point}
    by_model = [
        {
            "model": each["model"],
            "prices": key,
            "net_benefit": words.span(each, "net_benefit"),
            "p_beneficial": NOTHING if each["model"] in points else chance(each["p_beneficial"]),
            "p_cost_saving": NOTHING if each["model"] in points else chance(each["p_cost_saving"]),
            "ibcr": words.span(each, "ibcr", words.ibcr),
        }
        for key, projection in tables.items()
        for each in projection.summary.to_dict("records")
    ]
    out.table("by_model", by_model, _stacked(tables), **money)


def sensitivity(out: Section, results: Results, _: str) -> None:
    """One parameter at a time, two at a time, all at once, and what is worth finding out."""
    words, found, lang = out.words, results.sensitivity, out.words.lang
    if found is None:
        if results.economics is None:
            out.add("aside", words("text.no_sensitivity"))
        return
    varied = found.summary.iloc[1]
    verdict = words(
        "text.varied",
        inputs=len(found.ranking),
        chance=chance(varied["p_beneficial"]),
        draws=whole(len(found.plane)),
        paper=f"{PAPER_SHARE:.1%}",
        saving=chance(varied["p_net_saving"]),
    )
    most = words(
        "text.moves_most", inputs=", ".join(words(f"factor.{n}") for n in found.ranking["parameter"][:3])
    )
    out.add("paragraph", f"{verdict} {most}")
    out.say("recalibrated", model=results.lead.name)
    out.figure(
        "tornado",
        lambda ax: sensitivity_figures.plot_tornado(found, ax=ax, lang=lang),
        shows=most,
        size=(style.WIDE[0], 1.0 + 0.32 * len(found.ranking)),
    )
    _ranges(out, found)
    if grids := found.heat_maps["against"].nunique():
        out.figure(
            "heat_maps",
            lambda axes: sensitivity_figures.plot_heat_maps(found, axes=axes, lang=lang),
            panels=grids,
        )
    with out.side_by_side():
        out.figure("plane", lambda ax: sensitivity_figures.plot_plane(found, ax=ax, lang=lang), shows=verdict)
        out.figure(
            "acceptability", lambda ax: sensitivity_figures.plot_acceptability(found, ax=ax, lang=lang)
        )
    _information(out, found)


def _stacked(tables: dict[str, Projection]) -> pd.DataFrame:
    return pd.concat(
        worded(each.summary).assign(prices=key, currency=each.currency) for key, each in tables.items()
    )


def _ranges(out: Section, found: Sensitivity) -> None:
    words = out.words
    rows = [
        {
            "input": words(f"factor.{row['parameter']}"),
            "range": f"{plain(round(row['low'], 2))} → {plain(round(row['high'], 2))}",
            "net_benefit": " → ".join(rounded(row[f"net_benefit_at_{end}"]) for end in ("low", "high")),
            "ibcr": " → ".join(words.ibcr(row[f"ibcr_at_{end}"]) for end in ("low", "high")),
        }
        for row in found.ranking.to_dict("records")
    ]
    out.table("ranges", rows, worded(found.ranking), currency=found.currency)


def _information(out: Section, found: Sensitivity) -> None:
    words = out.words
    out.heading("information")
    out.say("information", share=f"{found.tails['evpi']:.0%}")
    data = found.information.merge(found.variance[["parameter", "total"]], how="left")
    data = data.sort_values("total", ascending=False, na_position="first").rename(columns={"total": "share"})
    rows = [
        {
            "input": words(f"factor.{row['parameter']}"),
            "variance": fixed(100 * row["share"], 0),
            "information": whole(row["net_benefit"]),
        }
        for row in data.to_dict("records")
    ]
    out.table("information", rows, data, currency=found.currency)
