"""The section on the value of rapid tests: the full saving first, and the paper's measure beside it."""

from collections.abc import Callable
from typing import Any

import pandas as pd
from matplotlib.axes import Axes

from vivax_bayes.economics.accounts import worded
from vivax_bayes.economics.appraisal.overall import Appraisal
from vivax_bayes.economics.projection import Projection
from vivax_bayes.reporting.answers.answer import omission_text
from vivax_bayes.reporting.answers.decisions import totals
from vivax_bayes.reporting.figures import economics as economic_figures
from vivax_bayes.reporting.figures import style
from vivax_bayes.reporting.language import NOTHING, Words, chance, percent, plain, rounded, whole, years
from vivax_bayes.reporting.results import Results
from vivax_bayes.reporting.sections.blocks import Marked, Section
from vivax_bayes.reporting.sections.sensitivity import assumptions

_CASES = ("averted", "averted_percent")
_BY_PRICES = ("net_saving", "break_even_tests", "ibcr")
_THE_REST = (
    *("net_benefit", "incremental_benefit", "incremental_cost", "medical_cost_microscopy"),
    *("medical_cost_scenario", "break_even_benefit", "break_even_rdt", "break_even_tests_paper"),
)


def economics(out: Section, results: Results) -> None:
    """Each side's cases and money, and what was assumed."""
    words, found = out.words, results.economics
    if found is None:
        return
    main, row = found.nhiih, totals(found.nhiih, results.lead.name)
    money: dict[str, Any] = {"currency": main.currency, "years": years(row["first_year"], row["last_year"])}
    by_paper = "point" if results.lead.is_point else found.judgement.paper_verdict
    out.say("economics", paper=words(f"paper.{by_paper}"))

    def draw(axes: list[Axes]) -> None:
        for ax, (name, side) in zip(axes, results.sides.items(), strict=True):
            economic_figures.plot_projection(main, model=name, ax=ax, lang=words.lang)
            style.title(ax, words(f"side.{side}"), words)
        top = max(ax.get_ylim()[1] for ax in axes)
        for ax in axes:
            ax.set_ylim(0, top)

    models = words.listed(results.sides)
    out.figure("projection", draw, size=style.LOW_PANEL, panels=len(results.sides), models=models)
    rows = _rows(results, main, _CASES, "", words) + _priced_rows(results, found, _BY_PRICES, words)
    data = _stacked(found)
    out.table("totals", rows, data[data["model"].isin(results.sides)], **money)
    if runaway := {name: top for name, top in found.runaway.items() if name in results.sides}:
        out.add(
            "note", words("text.runaway", models=words.listed(runaway), cases=rounded(max(runaway.values())))
        )
    out.heading("assumed")
    out.add("columns", _assumed(results, found, words))

    with out.folded("accounts"):
        terms = [words(f"text.define_{term}") for term in ("net_benefit", "ibcr", "net_saving")]
        out.add("list", [*terms, *[words("text.foregone")] * found.foregone])
        out.table("accounts", _priced_rows(results, found, _THE_REST, words), data, **money)
        out.download("projection", worded(main.yearly))
    with out.folded("by_model"):
        out.table("by_model", _by_model(results, found, words), data, **money)
        out.add("aside", " ".join(omission_text(each, words) for each in results.omitted("economics")))
    with out.folded("sensitivity"):
        assumptions(out, results)


def _tables(found: Appraisal) -> dict[str, Projection]:
    return {"NHIIH": found.nhiih, "HIRA": found.hira}


def _stacked(found: Appraisal) -> pd.DataFrame:
    tables = _tables(found).items()
    return pd.concat(worded(each.summary).assign(prices=key, currency=each.currency) for key, each in tables)


def _said(name: str, words: Words) -> Callable[[float], str]:
    if name.startswith("break_even_tests"):
        return words.tests
    cases = {"averted": lambda x: rounded(x) if x >= 100 else whole(x), "averted_percent": whole}
    return (cases | {"ibcr": words.ibcr}).get(name, rounded)


def _rows(
    results: Results, projection: Projection, names: tuple[str, ...], prices: str, words: Words
) -> list[dict[Any, Any]]:
    """A row for each quantity, with a column for each side."""
    sides = {Marked(words(f"side.{side}")): totals(projection, name) for name, side in results.sides.items()}
    return [
        {"quantity": Marked(words(f"quantity.{name}", currency=projection.currency) + prices, "prose")}
        | {side: words.span(row, name, _said(name, words)) for side, row in sides.items()}
        for name in names
    ]


def _priced_rows(
    results: Results, found: Appraisal, names: tuple[str, ...], words: Words
) -> list[dict[Any, Any]]:
    return [
        row
        for name in names
        for key, projection in _tables(found).items()
        for row in _rows(results, projection, (name,), words(f"prices.{key}"), words)
    ]


def _by_model(results: Results, found: Appraisal, words: Words) -> list[dict[Any, Any]]:
    return [
        {
            "model": row["model"],
            "prices": key,
            "averted_percent": words.span(row, "averted_percent", whole),
            "net_saving": words.span(row, "net_saving"),
            "p_net_saving": NOTHING if results.named(row["model"]).is_point else chance(row["p_net_saving"]),
            "ibcr": words.span(row, "ibcr", words.ibcr),
        }
        for key, projection in _tables(found).items()
        for row in projection.summary.to_dict("records")
    ]


def _assumed(results: Results, found: Appraisal, words: Words) -> list[str]:
    costs, share = found.nhiih.costs, found.nhiih.already_tested
    prices = words(
        "assumed.prices",
        currency=costs.currency,
        year=costs.price_year,
        rate=plain(100 * costs.discount_rate),
        rdt=costs.rdt,
        benefit=costs.benefit,
        other=found.hira.costs.benefit,
    )
    futures = " ".join(words(f"assumed.{side}", model=name) for name, side in results.sides.items())
    comparator = words("assumed.already", share=percent(share)) if share else words("assumed.microscopy")
    return [comparator, prices, futures, words("assumed.no_dalys")]
