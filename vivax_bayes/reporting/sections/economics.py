"""The section on the value of rapid tests: the break-even first, and the paper's accounts folded away."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from vivax_bayes.economics.accounts import label_cost_saving
from vivax_bayes.economics.appraisal.overall import Appraisal
from vivax_bayes.economics.appraisal.saving_curves import BREAK_EVEN
from vivax_bayes.economics.projection import Projection
from vivax_bayes.reporting.answers.answer import explain_skipped
from vivax_bayes.reporting.answers.rapid_tests import describe_use, summary_row, unit_of
from vivax_bayes.reporting.figures import decisions as decision_figures
from vivax_bayes.reporting.figures import economics as economic_figures
from vivax_bayes.reporting.figures import style
from vivax_bayes.reporting.language import (
    NO_VALUE,
    Words,
    format_chance,
    format_estimate,
    format_percent,
    format_plain,
    format_tests,
    format_whole,
    format_years,
)
from vivax_bayes.reporting.results import Decision, ReportResults
from vivax_bayes.reporting.sections.blocks import Section, TableCell
from vivax_bayes.reporting.sections.sensitivity import add_one_way_sensitivity

_CASE_QUANTITIES = ("averted", "averted_percent")
_BREAK_EVENS = tuple(BREAK_EVEN.values())
_MAIN_MONEY_QUANTITIES = ("net_saving", "ibcr")
_OTHER_MONEY_QUANTITIES = (
    "net_benefit",
    "incremental_benefit",
    "incremental_cost",
    "medical_cost_microscopy",
    "medical_cost_scenario",
    "break_even_benefit",
    "break_even_rdt",
    "break_even_tests_paper",
)


def write_economics(section: Section, results: ReportResults) -> None:
    """Write the section on the value of rapid tests, or nothing if they were not valued.

    It gives the cases averted, the break-even and any saving, with and without infection from outside,
    and what was assumed. The full accounts, the other models and the sensitivity analysis follow, collapsed.
    """
    words = section.words
    decision = results.decision
    appraisal = decision.economics
    if appraisal is None:
        return
    projection = appraisal.nhiih
    row = summary_row(projection, decision.lead)
    use = describe_use(appraisal.use, words)
    table_fields: dict[str, Any] = {
        "currency": projection.currency,
        "years": format_years(row["first_year"], row["last_year"]),
        "use": use,
    }
    if appraisal.judgement is None:
        section.add_paragraph("break_even")
        shown_money: tuple[str, ...] = ()
        folded_money: tuple[str, ...] = _MAIN_MONEY_QUANTITIES + _OTHER_MONEY_QUANTITIES
    else:
        is_point = decision.lead in decision.point_estimates
        paper_verdict = "point" if is_point else appraisal.judgement.paper_verdict
        section.add_paragraph("economics", use=use, paper=words(f"paper.{paper_verdict}"))
        shown_money = _MAIN_MONEY_QUANTITIES
        folded_money = _OTHER_MONEY_QUANTITIES

    def draw(axes: list[Axes]) -> None:
        """Draw the projected cases of the open and of the closed fit, each on one of `axes`, to one scale."""
        for ax, (name, side) in zip(axes, decision.sides.items(), strict=True):
            economic_figures.plot_projection(projection, model=name, ax=ax, lang=words.lang)
            style.set_title(ax, words(f"side.{side}"), words)
        top = max(ax.get_ylim()[1] for ax in axes)
        for ax in axes:
            ax.set_ylim(0, top)

    models = words.join_names(decision.sides)
    section.add_figure("projection", draw, size=style.LOW_PANEL, panels=len(decision.sides), models=models)
    rows = _quantity_rows(decision, projection, _CASE_QUANTITIES, "", words)
    rows += _priced_rows(decision, appraisal, _BREAK_EVENS + shown_money, words)
    data = _stack_summaries(appraisal)
    section.add_table("totals", rows, data[data["model"].isin(decision.sides)], **table_fields)
    runaway = {name: cases for name, cases in appraisal.runaway.items() if name in decision.sides}
    if runaway:
        section.add_text(
            "note",
            words(
                "text.runaway", models=words.join_names(runaway), cases=format_estimate(max(runaway.values()))
            ),
        )
    section.add_heading("assumed")
    section.add_text("columns", _list_assumptions(decision, appraisal, words))

    with section.folded("accounts"):
        definitions = [words(f"text.define_{term}") for term in ("net_benefit", "ibcr", "net_saving")]
        if appraisal.judgement is None:
            section.add_paragraph("one_test")
        elif appraisal.foregone:
            definitions.append(words("text.foregone"))
        section.add_text("list", definitions)
        section.add_table(
            "accounts", _priced_rows(decision, appraisal, folded_money, words), data, **table_fields
        )
        section.add_download("projection", label_cost_saving(projection.yearly))
    with section.folded("by_model"):
        section.add_table("by_model", _model_rows(decision, appraisal, words), data, **table_fields)
        section.add_text(
            "aside", " ".join(explain_skipped(skipped, words) for skipped in results.skipped_in("economics"))
        )
    with section.folded("sensitivity"):
        add_one_way_sensitivity(section, results)


def add_saving_curve(section: Section, decision: Decision) -> None:
    """Add the picture of net saving against the number of tests to a section, if there is a break-even."""
    words = section.words
    appraisal = decision.economics
    if appraisal is None or appraisal.curves.empty:
        return
    unit = unit_of(appraisal.use)
    if unit not in set(appraisal.curves["unit"]):
        unit = "tests_per_year"
    curves = appraisal.curves[appraisal.curves["unit"] == unit]
    lead = summary_row(appraisal.nhiih, decision.lead)
    is_open = lead["future"] == "fitted"
    sides = {decision.lead: "open" if is_open else "closed"}
    sides |= {name: side for name, side in decision.sides.items() if side != sides[decision.lead]}
    lines = [
        decision_figures.SavingLine(
            curves[curves["model"] == name],
            side,
            summary_row(appraisal.nhiih, name)[BREAK_EVEN[unit]],
        )
        for name, side in sides.items()
    ]
    stated = appraisal.use.keywords[unit]
    currency = appraisal.nhiih.currency
    section.add_figure(
        "saving",
        lambda ax: decision_figures.draw_saving_by_tests(lines, unit, stated, currency, ax, words),
        size=style.DECISION,
        years=format_years(lead["first_year"], lead["last_year"]),
    )


def _projections_by_prices(appraisal: Appraisal) -> dict[str, Projection]:
    """Return an appraisal's two projections, by the name of their price list: ``NHIIH`` and ``HIRA``."""
    return {"NHIIH": appraisal.nhiih, "HIRA": appraisal.hira}


def _stack_summaries(appraisal: Appraisal) -> pd.DataFrame:
    """Stack the summaries at both price lists in one table to download, with ``prices`` and ``currency``."""
    projections = _projections_by_prices(appraisal).items()
    return pd.concat(
        label_cost_saving(projection.summary).assign(prices=key, currency=projection.currency)
        for key, projection in projections
    )


def _formatter_for(quantity: str, words: Words) -> Callable[[float], str]:
    """Return the function that writes values of `quantity`, a column of a projection's summary, as text."""
    if quantity.startswith("break_even_tests"):
        return lambda tests: words("word.no_limit") if tests == np.inf else format_tests(tests)
    if quantity == "averted":
        return lambda cases: format_estimate(cases) if cases >= 100 else format_whole(cases)
    if quantity == "averted_percent":
        return format_whole
    if quantity == "ibcr":
        return words.ibcr
    return format_estimate


def _quantity_rows(
    decision: Decision,
    projection: Projection,
    quantities: tuple[str, ...],
    label_suffix: str,
    words: Words,
) -> list[dict[Any, Any]]:
    """Build a table row for each quantity, with its median and interval by the open and by the closed fit.

    Parameters
    ----------
    decision
        The report's decision, which names the open and the closed fit.
    projection
        The projection at one price list.
    quantities
        Columns of its summary.
    label_suffix
        Text to follow each quantity's label, such as the name of the price list.
    words
        The text and number formats of the page's language.
    """
    sides = {
        TableCell(words(f"side.{side}")): summary_row(projection, name)
        for name, side in decision.sides.items()
    }
    return [
        {
            "quantity": TableCell(
                words(f"quantity.{name}", currency=projection.currency) + label_suffix, "prose"
            )
        }
        | {side: words.interval(row, name, _formatter_for(name, words)) for side, row in sides.items()}
        for name in quantities
    ]


def _priced_rows(
    decision: Decision, appraisal: Appraisal, quantities: tuple[str, ...], words: Words
) -> list[dict[Any, Any]]:
    """Build a table row for each of the `quantities` (columns of a projection's summary) at each price
    list.

    A row gives the median and interval by the fit with infection from outside, and by the fit without.
    """
    return [
        row
        for quantity in quantities
        for key, projection in _projections_by_prices(appraisal).items()
        for row in _quantity_rows(decision, projection, (quantity,), words(f"prices.{key}"), words)
    ]


def _model_rows(decision: Decision, appraisal: Appraisal, words: Words) -> list[dict[Any, Any]]:
    """Build a table row for each price list and model, with the cases averted and the break-even.

    If the number of tests was stated, the saving and its chance follow.
    """
    rows = []
    for key, projection in _projections_by_prices(appraisal).items():
        for row in projection.summary.to_dict("records"):
            cells = {"model": row["model"], "prices": key}
            for name in ("averted_percent", *_BREAK_EVENS):
                cells[name] = words.interval(row, name, _formatter_for(name, words))
            if appraisal.use.is_stated:
                is_point = row["model"] in decision.point_estimates
                cells["net_saving"] = words.interval(row, "net_saving")
                cells["p_net_saving"] = NO_VALUE if is_point else format_chance(row["p_net_saving"])
            rows.append(cells)
    return rows


def _list_assumptions(decision: Decision, appraisal: Appraisal, words: Words) -> list[str]:
    """Return the assumptions behind the value of rapid tests, as four texts.

    They state the comparator, the prices, each fit's future transmission, and that DALYs are not counted.
    """
    costs = appraisal.nhiih.costs
    tested_share = appraisal.nhiih.already_tested
    prices = words(
        "assumed.prices",
        currency=costs.currency,
        year=costs.price_year,
        rate=format_plain(100 * costs.discount_rate),
        rdt=costs.rdt,
        benefit=costs.benefit,
        other=appraisal.hira.costs.benefit,
    )
    futures = " ".join(words(f"assumed.{side}", model=name) for name, side in decision.sides.items())
    comparator = (
        words("assumed.already", share=format_percent(tested_share))
        if tested_share
        else words("assumed.microscopy")
    )
    return [comparator, prices, futures, words("assumed.no_dalys")]
