"""Results as tables of words, by title, narrow enough for a terminal."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from vivax_bayes.economics import wording
from vivax_bayes.economics.projection import Projection
from vivax_bayes.economics.sensitivity.ranges import FACTORS
from vivax_bayes.economics.sensitivity.result import Sensitivity
from vivax_bayes.economics.wording import amount, brief, chance, span

Row = dict[str, Any]


def of_projection(found: Projection) -> dict[str, pd.DataFrame]:
    """One scenario in full and by year; several, side by side for each model."""
    basis = f"{found.currency}; medians with 95% intervals"
    if len(found.summary) == 1:
        totals = _totals(found.summary.to_dict("records")[0])
        years = found.yearly.to_dict("records")
        return {
            f"Totals ({basis})": pd.DataFrame(totals.items(), columns=["quantity", "value"]),
            "Cases in each year": pd.DataFrame(map(_cases, years)),
            "Up to each year": pd.DataFrame({"year": str(row["year"])} | _gains(row) for row in years),
        }
    if found.summary["scenario"].nunique() == 1:
        return _side_by_side(found.summary, "model", "Side by side", basis)
    tables: dict[str, pd.DataFrame] = {}
    for model, rows in found.summary.groupby("model", sort=False):
        tables |= _side_by_side(rows, "scenario", str(model), basis)
        tables[f"{model}: among scenarios of one climate"] = pd.DataFrame(map(_rank, rows.to_dict("records")))
    return tables


def _side_by_side(table: pd.DataFrame, key: str, title: str, basis: str) -> dict[str, pd.DataFrame]:
    parts = {basis: _saving, "cases and tests": _averted, "the paper's measures": _paper}
    rows = table.to_dict("records")
    return {
        f"{title}: {what}": pd.DataFrame({key: row[key]} | cells(row) for row in rows)
        for what, cells in parts.items()
    }


def _totals(row: Row) -> dict[str, str]:
    return {
        "full net saving": span(row, "net_saving"),
        "break-even tests a case": span(row, "break_even_tests", wording.tests),
        "cases averted": span(row, "averted"),
        "cases averted, %": span(row, "averted_percent", "{:.1f}".format),
        "medical costs, comparator": span(row, "medical_cost_microscopy"),
        "medical costs, scenario": span(row, "medical_cost_scenario"),
        "net benefit (the paper's)": span(row, "net_benefit"),
        "incremental benefit": span(row, "incremental_benefit"),
        "incremental cost": span(row, "incremental_cost"),
        "probability that it is negative": chance(row["p_cost_saving"]),
        "IBCR": span(row, "ibcr", wording.ibcr),
        "IBCR is 1 at tests a case of": span(row, "break_even_tests_paper", wording.tests),
        "or at a benefit of": span(row, "break_even_benefit"),
        "or at an RDT price of": span(row, "break_even_rdt"),
    }


def _cases(row: Row) -> dict[str, str]:
    arms = {"comparator": "cases_microscopy", "scenario": "cases_scenario"}
    return {"year": str(row["year"])} | {arm: span(row, name, "{:,.0f}".format) for arm, name in arms.items()}


def _gains(row: Row) -> dict[str, str]:
    return {"full net saving": span(row, "net_saving", brief), "IBCR": span(row, "ibcr", wording.ibcr)}


def _saving(row: Row) -> dict[str, str]:
    return {"full net saving": span(row, "net_saving", brief), "P(positive)": chance(row["p_net_saving"])}


def _averted(row: Row) -> dict[str, str]:
    return {
        "averted, %": span(row, "averted_percent", "{:.1f}".format),
        "break-even tests": span(row, "break_even_tests", wording.tests),
    }


def _paper(row: Row) -> dict[str, str]:
    return {
        "net benefit": span(row, "net_benefit", brief),
        "P(>0)": chance(row["p_beneficial"]),
        "IBCR": wording.ibcr(row["ibcr"]),
    }


def _rank(row: Row) -> dict[str, str]:
    return {
        "scenario": row["scenario"],
        "P(saves most)": chance(row["p_best"]),
        "dominated by": row["dominated_by"] or "-",
    }


def of_sensitivity(found: Sensitivity) -> dict[str, pd.DataFrame]:
    """Everything but the joint draws and the curves."""
    rows = found.ranking.sort_values("rank_by_saving").to_dict("records")
    savings = [
        {
            "parameter": row["label"],
            "range": f"{row['low']:.4g} to {row['high']:.4g}",
            "full net saving": _ends(row, "net_saving", brief),
        }
        for row in rows
    ]
    by_paper = [
        {
            "parameter": row["label"],
            "net benefit": _ends(row, "net_benefit", brief),
            "IBCR": _ends(row, "ibcr", wording.ibcr),
        }
        for row in sorted(rows, key=lambda row: row["rank_by_ibcr"])
    ]
    paper = found.paper.rename(
        columns={"published": "paper", "recalibrated": "recal.", "unrecalibrated": "unrecal."}
    )
    tables = {
        f"One at a time: medians at the ends of each range, in {found.currency}": pd.DataFrame(savings),
        "The same by the paper's measures, ranked by IBCR": pd.DataFrame(by_paper),
        "Beside Kim et al. 2021, with what it holds fixed held fixed": paper,
    }
    for against, grid in found.heat_maps.groupby("against", sort=False):
        cells = grid.pivot(index="value", columns="days_saved", values="ibcr").iloc[::2, ::2]
        cells = cells.map(wording.ibcr).rename(columns="{:.3g}".format).rename_axis("").reset_index()
        tables[f"Median IBCR by days saved (across) and {FACTORS[against].label} (down)"] = cells
    curve = found.acceptability.iloc[np.r_[0, 16:47:10]]
    shares = found.variance.set_index("label")[["saving_total", "saving_total_error", "total"]]
    shares = (100 * shares.sort_values("saving_total", ascending=False)).round() + 0
    return tables | {
        f"Probability of a net benefit, if an averted case has a value in {found.currency}": pd.DataFrame(
            {"value": curve["case_value"].map(amount), "probability": curve["p_joint"].map(chance)}
        ),
        "Shares of the variance of ranks, with interactions, %": _headed(
            shares, "full net saving", "±", "net benefit"
        ),
        f"Value of information for the full net saving, {found.currency}": _information(found.information),
    }


def _ends(row: Row, name: str, say: Callable[[float], str]) -> str:
    return f"{say(row[f'{name}_at_low'])} to {say(row[f'{name}_at_high'])}"


def _information(table: pd.DataFrame) -> pd.DataFrame:
    """The value of knowing everything, and each input that informs; the rest have one line."""
    shown = table[table["informs"] | (table["parameter"] == "all")].sort_values(
        "net_saving", ascending=False, kind="stable"
    )
    rows = [(row.label, brief(row.net_saving), brief(row.net_saving_se)) for row in shown.itertuples()]
    if len(shown) < len(table):
        rows.append((f"any {'other ' * (len(shown) > 1)}input alone", "too slight to tell", "-"))
    return pd.DataFrame(rows, columns=["knowing", "is worth", "Monte Carlo SE"])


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
