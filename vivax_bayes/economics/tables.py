"""Results as tables of words, by title, narrow enough for a terminal."""

from typing import Any

import numpy as np
import pandas as pd

from vivax_bayes.economics import wording
from vivax_bayes.economics.projection import Projection
from vivax_bayes.economics.sensitivity.analysis import Sensitivity
from vivax_bayes.economics.sensitivity.ranges import FACTORS
from vivax_bayes.economics.wording import amount, chance, span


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


def of_sensitivity(found: Sensitivity) -> dict[str, pd.DataFrame]:
    """Everything but the joint draws and the curves."""
    ranking = [
        {
            "parameter": row["label"],
            "range": f"{row['low']:.4g} to {row['high']:.4g}",
            "net benefit": f"{amount(row['net_benefit_at_low'])} to {amount(row['net_benefit_at_high'])}",
            "IBCR": f"{wording.ibcr(row['ibcr_at_low'])} to {wording.ibcr(row['ibcr_at_high'])}",
            "rank by IBCR": row["rank_by_ibcr"],
        }
        for row in found.ranking.to_dict("records")
    ]
    tables = {
        f"One at a time: medians at the ends of each range, in {found.currency}": pd.DataFrame(ranking),
        "Beside Kim et al. 2021, under both baselines": found.paper,
    }
    for against, grid in found.heat_maps.groupby("against", sort=False):
        cells = (
            grid.pivot(index="value", columns="days_saved", values="ibcr").iloc[::2, ::2].map(wording.ibcr)
        )
        cells = cells.rename(columns="{:.3g}".format).rename_axis(FACTORS[against].label).reset_index()
        tables[f"Median IBCR by days saved (across) and {FACTORS[against].label}"] = cells
    curve = found.acceptability.iloc[np.r_[0, 16:47:10]]
    shares = found.variance.set_index("label")[["alone", "total", "raw_total", "raw_total_error"]]
    values = found.information.set_index("label")[["net_benefit", "net_saving"]].map(amount)
    return tables | {
        f"Probability of being beneficial, if an averted case has a value in {found.currency}": pd.DataFrame(
            {"value": curve["case_value"].map(amount), "probability": curve["p_joint"].map(chance)}
        ),
        "Shares of the variance of net benefit, % (of its ranks, then raw)": _headed(
            (100 * shares).round() + 0, "alone", "with interactions", "raw, with interactions", "±"
        ),
        f"Expected value of perfect information, {found.currency}": _headed(
            values, "choosing by net benefit", "choosing by full net saving"
        ),
    }


def of_reproduction(table: pd.DataFrame) -> dict[str, tuple[pd.DataFrame, list[str]]]:
    """Each paper's figures, and the notes that they refer to by number."""
    papers = {}
    for source, rows in table.groupby(table["source"].str.partition(",")[0], sort=False):
        marks = {note: f"[{at}]" for at, note in enumerate(filter(None, rows["note"].unique()), 1)}
        shown = rows.drop(columns="source").assign(note=rows["note"].map(marks).fillna(""))
        shown[["published", "computed"]] = rows[["published", "computed"]].map(_figure)
        papers[source] = shown, [f"{mark} {note}" for note, mark in marks.items()]
    return papers


def _figure(value: float) -> str:
    if np.isnan(value):
        return "-"
    return f"{value:,.0f}" if abs(value) >= 1e4 else f"{value:.{6 if abs(value) >= 1000 else 4}g}"


def _headed(table: pd.DataFrame, *columns: str) -> pd.DataFrame:
    return table.set_axis(columns, axis=1).rename_axis("input").reset_index()
