"""Results as tables of words, by title, narrow enough for a terminal."""

from typing import Any

import pandas as pd

from vivax_bayes.economics import wording
from vivax_bayes.economics.projection import Projection
from vivax_bayes.economics.wording import chance, span


def of_projection(found: Projection) -> dict[str, pd.DataFrame]:
    """One scenario in full and by year; several, side by side."""
    rows = found.summary.to_dict("records")
    basis = (
        f"{found.currency}, discounted at {100 * found.costs.discount_rate:g}%; medians with 95% intervals"
    )
    if len(rows) == 1:
        return {
            f"Totals ({basis})": pd.DataFrame(_totals(rows[0]).items(), columns=["quantity", "value"]),
            "Cases in each year, and net benefit and IBCR up to it": pd.DataFrame(
                map(_year, found.yearly.to_dict("records"))
            ),
        }
    tables = {f"Side by side ({basis})": pd.DataFrame(map(_verdict, rows))}
    if found.summary["scenario"].nunique() > 1:
        tables["On cases and full net saving, among scenarios of one climate"] = pd.DataFrame(
            map(_rank, rows)
        )
    return tables


def _totals(row: dict[str, Any]) -> dict[str, str]:
    return {
        "net benefit": span(row, "net_benefit"),
        "incremental benefit": span(row, "incremental_benefit"),
        "incremental cost": span(row, "incremental_cost"),
        "IBCR": span(row, "ibcr", wording.ibcr),
        "full net saving": span(row, "net_saving"),
        "medical costs, microscopy alone": span(row, "medical_cost_microscopy"),
        "medical costs, scenario": span(row, "medical_cost_scenario"),
        "cases averted": span(row, "averted"),
        "cases averted, %": span(row, "averted_percent", "{:.1f}".format),
        "break-even benefit": span(row, "break_even_benefit"),
        "break-even RDT price": span(row, "break_even_rdt"),
    }


def _year(row: dict[str, Any]) -> dict[str, str]:
    return {
        "year": str(row["year"]),
        "microscopy alone": span(row, "cases_microscopy", "{:,.0f}".format),
        "scenario": span(row, "cases_scenario", "{:,.0f}".format),
        "net benefit": span(row, "net_benefit"),
        "IBCR": span(row, "ibcr", wording.ibcr),
    }


def _verdict(row: dict[str, Any]) -> dict[str, str]:
    return {
        "model": row["model"],
        "scenario": row["scenario"],
        "net benefit": span(row, "net_benefit"),
        "P(positive)": chance(row["p_beneficial"]),
        "P(saves cost)": chance(row["p_cost_saving"]),
        "IBCR": span(row, "ibcr", wording.ibcr),
        "averted, %": span(row, "averted_percent", "{:.1f}".format),
    }


def _rank(row: dict[str, Any]) -> dict[str, str]:
    return {
        "model": row["model"],
        "scenario": row["scenario"],
        "full net saving": span(row, "net_saving"),
        "P(largest)": chance(row["p_best"]),
        "dominated by": row["dominated_by"] or "-",
    }
