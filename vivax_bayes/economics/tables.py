"""Results as tables of words, by title, narrow enough for a terminal."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from vivax_bayes.economics import wording
from vivax_bayes.economics.projection import Projection, use_in
from vivax_bayes.economics.sensitivity.ranges import FACTORS
from vivax_bayes.economics.sensitivity.result import Sensitivity
from vivax_bayes.economics.wording import format_amount, format_brief, format_interval, format_probability

Row = dict[str, Any]
_ACCEPTABILITY_ROWS = [0, 16, 26, 36, 46]  # no value, then 1% to 100% of a case's treatment in equal ratios


def projection_tables(result: Projection) -> dict[str, pd.DataFrame]:
    """Lay out a projection as tables of text for a terminal, and return them by title.

    One model with one scenario is shown in full and by year. Several are shown side by side.
    """
    basis = f"{result.currency}; medians with 95% intervals"
    if len(result.summary) == 1:
        row = result.summary.to_dict("records")[0]
        use = wording.describe_use(use_in(row))
        years = result.yearly.to_dict("records")
        return {
            "Cases and break-even (medians with 95% intervals)": _listed(_break_even_cells(row)),
            f"Totals at {use} ({basis})": _listed(_total_cells(row)),
            "Cases in each year": pd.DataFrame(map(_case_cells, years)),
            f"Totals up to each year, at {use}": pd.DataFrame(
                {"year": str(row["year"])} | _cumulative_cells(row) for row in years
            ),
        }
    if result.summary["scenario"].nunique() == 1:
        return _side_by_side(result.summary, "model", "Side by side", basis)
    tables: dict[str, pd.DataFrame] = {}
    for model, rows in result.summary.groupby("model", sort=False):
        tables |= _side_by_side(rows, "scenario", str(model), basis)
        tables[f"{model}: which scenario is best, at the same warming"] = pd.DataFrame(
            map(_dominance_cells, rows.to_dict("records"))
        )
    return tables


def _listed(cells: dict[str, str]) -> pd.DataFrame:
    """Return texts by their labels as a table of two columns, ``quantity`` and ``value``."""
    return pd.DataFrame(cells.items(), columns=["quantity", "value"])


def _side_by_side(table: pd.DataFrame, key: str, title: str, basis: str) -> dict[str, pd.DataFrame]:
    """Return three tables of text, by title, that compare rows of a projection's summary.

    They show the cases averted and break-even tests, the saving, and the paper's measures.

    Parameters
    ----------
    table
        The rows of `Projection.summary` to compare.
    key
        The column that names each row: ``"model"`` or ``"scenario"``.
    title, basis
        The start of every title, and the end of the saving's, which gives the units.
    """
    parts = {
        "cases and tests": _averted_cells,
        basis: _saving_cells,
        "the paper's measures, at the same tests": _paper_cells,
    }
    rows = table.to_dict("records")
    return {
        f"{title}: {what}": pd.DataFrame({key: row[key]} | cells(row) for row in rows)
        for what, cells in parts.items()
    }


def _break_even_cells(row: Row) -> dict[str, str]:
    """Format the totals of a projection's row that do not depend on the number of tests, by their labels."""
    return {
        "cases averted": format_interval(row, "averted", wording.format_cases),
        "cases averted, %": format_interval(row, "averted_percent", "{:.1f}".format),
        "break-even tests per case": format_interval(row, "break_even_tests", wording.format_tests),
        "break-even tests a year": format_interval(
            row, "break_even_tests_per_year", wording.format_yearly_tests
        ),
    }


def _total_cells(row: Row) -> dict[str, str]:
    """Format the totals of money in a row of a projection's summary, and return the texts by their labels."""
    return {
        "full net saving": format_interval(row, "net_saving"),
        "medical costs, comparator": format_interval(row, "medical_cost_microscopy"),
        "medical costs, scenario, 1 test each": format_interval(row, "medical_cost_scenario"),
        "net benefit (the paper's)": format_interval(row, "net_benefit"),
        "incremental benefit": format_interval(row, "incremental_benefit"),
        "incremental cost": format_interval(row, "incremental_cost"),
        "chance that this cost is negative": format_probability(row["p_cost_saving"]),
        "IBCR": format_interval(row, "ibcr", wording.format_ibcr),
        "tests per case for an IBCR of 1": format_interval(
            row, "break_even_tests_paper", wording.format_tests
        ),
        "benefit per patient for an IBCR of 1": format_interval(row, "break_even_benefit"),
        "test price for an IBCR of 1": format_interval(row, "break_even_rdt"),
    }


def _case_cells(row: Row) -> dict[str, str]:
    """Format the year and both arms' cases in a row of a projection's `yearly`, as texts by heading."""
    arms = {"comparator": "cases_microscopy", "scenario": "cases_scenario"}
    return {"year": str(row["year"])} | {
        arm: format_interval(row, name, "{:,.0f}".format) for arm, name in arms.items()
    }


def _cumulative_cells(row: Row) -> dict[str, str]:
    """Format the full net saving and benefit:cost ratio in a row of a projection, as texts by heading."""
    return {
        "full net saving": format_interval(row, "net_saving", format_brief),
        "IBCR": format_interval(row, "ibcr", wording.format_ibcr),
    }


def _saving_cells(row: Row) -> dict[str, str]:
    """Format a projection row's tests, full net saving and the chance that it is positive, by heading."""
    return {
        "at tests": wording.describe_use(use_in(row)).replace(" tests", "").replace("one test", "1"),
        "full net saving": format_interval(row, "net_saving", format_brief),
        "P(positive)": format_probability(row["p_net_saving"]),
    }


def _averted_cells(row: Row) -> dict[str, str]:
    """Format a projection row's percentage of cases averted and break-even tests, as texts by heading."""
    return {
        "averted, %": format_interval(row, "averted_percent", "{:.1f}".format),
        "break-even tests": format_interval(row, "break_even_tests", wording.format_tests),
    }


def _paper_cells(row: Row) -> dict[str, str]:
    """Format a projection row's net benefit, its chance of being positive and the IBCR, by heading."""
    return {
        "net benefit": format_interval(row, "net_benefit", format_brief),
        "P(>0)": format_probability(row["p_beneficial"]),
        "IBCR": wording.format_ibcr(row["ibcr"]),
    }


def _dominance_cells(row: Row) -> dict[str, str]:
    """Format a summary row's scenario, its chance of saving most and what dominates it, by heading."""
    return {
        "scenario": row["scenario"],
        "P(saves most)": format_probability(row["p_best"]),
        "dominated by": row["dominated_by"] or "-",
    }


def sensitivity_tables(result: Sensitivity) -> dict[str, pd.DataFrame]:
    """Lay out a sensitivity analysis as tables of text for a terminal, and return them by title.

    Everything is shown but the joint draws and the one-at-a-time curves.
    """
    rows = result.ranking.sort_values("rank_by_saving").to_dict("records")
    savings = [
        {
            "parameter": row["label"],
            "range": f"{row['low']:.4g} to {row['high']:.4g}",
            "full net saving": _format_ends(row, "net_saving", format_brief),
        }
        for row in rows
    ]
    by_paper = [
        {
            "parameter": row["label"],
            "net benefit": _format_ends(row, "net_benefit", format_brief),
            "IBCR": _format_ends(row, "ibcr", wording.format_ibcr),
        }
        for row in sorted(rows, key=lambda row: row["rank_by_ibcr"])
    ]
    paper = result.paper.rename(
        columns={"published": "paper", "recalibrated": "recal.", "unrecalibrated": "unrecal."}
    )
    tables = {
        f"One input at a time: medians at the ends of each range, in {result.currency}": pd.DataFrame(
            savings
        ),
        "The same by the paper's measures, ranked by IBCR": pd.DataFrame(by_paper),
        "Comparison with Kim et al. 2021, varying only the kinds of input that they vary": paper,
    }
    for against, grid in result.heat_maps.groupby("against", sort=False):
        cells = grid.pivot(index="value", columns="days_saved", values="ibcr").iloc[::2, ::2]
        cells = cells.map(wording.format_ibcr).rename(columns="{:.3g}".format).rename_axis("").reset_index()
        tables[f"Median IBCR by days saved (across) and {FACTORS[against].label} (down)"] = cells
    curve = result.acceptability.iloc[_ACCEPTABILITY_ROWS]
    shares = result.variance.set_index("label")[["saving_total", "saving_total_error", "total"]]
    shares = (100 * shares.sort_values("saving_total", ascending=False)).round() + 0  # turns -0 into 0
    return tables | {
        f"Probability of a net benefit, if an averted case has a value in {result.currency}": pd.DataFrame(
            {
                "value": curve["case_value"].map(format_amount),
                "probability": curve["p_joint"].map(format_probability),
            }
        ),
        "Share of the uncertainty that each input causes, % (total Sobol' index of ranks)": _with_headings(
            shares, "full net saving", "±", "net benefit"
        ),
        f"Value of information for the full net saving, {result.currency}": _information_table(
            result.information
        ),
    }


def _format_ends(row: Row, name: str, formatter: Callable[[float], str]) -> str:
    """Format the measure `name` at both ends of a parameter's range, as "1.2k to 3.4k".

    `row` is a row of `Sensitivity.ranking`, and `formatter` turns each number into text.
    """
    return f"{formatter(row[f'{name}_at_low'])} to {formatter(row[f'{name}_at_high'])}"


def _information_table(table: pd.DataFrame) -> pd.DataFrame:
    """Lay out `Sensitivity.information` as a table of text, with the most valuable knowledge first.

    Knowing everything has a row, and so has each input that informs, with any study that could measure it.
    The rest share one row.
    """
    shown = table[table["informs"] | (table["parameter"] == "all")].sort_values(
        "net_saving", ascending=False, kind="stable"
    )
    studies = {name: factor.study for name, factor in FACTORS.items() if factor.study}
    rows = [
        (
            row.label,
            format_brief(row.net_saving),
            format_brief(row.net_saving_se),
            studies.get(row.parameter, "-"),
        )
        for row in shown.itertuples()
    ]
    if len(shown) < len(table):
        label = "any other input alone" if len(shown) > 1 else "any input alone"
        rows.append((label, "too slight", "-", "-"))
    return pd.DataFrame(rows, columns=["knowing", "is worth", "± SE", "measured by"])


def reproduction_tables(table: pd.DataFrame) -> dict[str, tuple[pd.DataFrame, list[str]]]:
    """Split the table that `reproduce` returns by paper, and format it for a terminal.

    Returns
    -------
    dict
        For each paper, its table of text, and the numbered footnotes that the table refers to.
    """
    papers = {}
    for source, rows in table.groupby(table["source"].str.partition(",")[0], sort=False):
        footnotes = {
            note: f"[{number}]" for number, note in enumerate(filter(None, rows["note"].unique()), 1)
        }
        shown = rows.drop(columns="source").assign(note=rows["note"].map(footnotes).fillna(""))
        shown[["published", "computed"]] = rows[["published", "computed"]].map(_format_figure)
        papers[source] = shown, [f"{footnote} {note}" for note, footnote in footnotes.items()]
    return papers


def _format_figure(value: float) -> str:
    """Format a published or recomputed number: NaN as "-", whole from 10,000, else to 4 or 6 figures."""
    if np.isnan(value):
        return "-"
    if abs(value) >= 1e4:
        return f"{value:,.0f}"
    digits = 6 if abs(value) >= 1000 else 4
    return f"{value:.{digits}g}"


def _with_headings(table: pd.DataFrame, *columns: str) -> pd.DataFrame:
    """Return `table` with its columns renamed to `columns`, and its index as a first column, ``input``."""
    return table.set_axis(columns, axis=1).rename_axis("input").reset_index()
