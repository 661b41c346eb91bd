"""The military strategies' results as titled tables of text, for people to read."""

from collections.abc import Callable

import pandas as pd

from vivax_bayes.economics.military.strategies import Strategies
from vivax_bayes.economics.wording import format_interval, format_probability

LEGEND = "u1 is chloroquine then primaquine, u2 primaquine alone, and u3 early diagnosis by rapid test."


def strategy_tables(result: Strategies) -> dict[str, pd.DataFrame]:
    """Lay out the military strategies' results as tables of text for a terminal, and return them by title."""
    table = result.table
    verdicts = result.verdicts
    determined = result.determined
    cases = result.cases
    return {
        "Against no strategy, in million KRW, with 95% intervals": pd.DataFrame(
            {
                "strategy": _strategy_names(table),
                "cases averted": _format_intervals(table, "averted", _format_whole),
                "benefit": _format_intervals(table, "benefit", _format_millions),
            }
        ),
        "Costs in million KRW, and the ratio": pd.DataFrame(
            {
                "strategy": _strategy_names(table),
                "cost": table["cost"].map(_format_millions),
                "benefit:cost": _format_intervals(table, "ratio", _format_ratio),
                "above 1": table["probability"].map(format_probability, na_action="ignore"),
                "paper": table["paper_ratio"].map(_format_ratio, na_action="ignore"),
            }
        ),
        "Is benefit:cost above 1?": verdicts[["strategy", "demand", "ours", "paper"]],
        "Median benefit:cost by R_0², the cases that one case causes": _band_table(result.by_transmission),
        "How much the data determine": pd.DataFrame(
            {"quantity": determined["quantity"]}
            | {name: _format_intervals(determined, name, _format_figure) for name in ("prior", "posterior")}
            | {"spread left": determined["spread_left"].map("{:.0%}".format, na_action="ignore")}
        ),
        "Cases in soldiers and veterans": cases[["year", "observed"]].assign(
            **{
                name.replace("_", " "): _format_intervals(cases, name, _format_whole)
                for name in ("fitted", "no_strategy")
            }
        ),
    }


def _strategy_names(table: pd.DataFrame) -> list[str]:
    """Name each row of a table of strategies by its rates and kit demand, as ``u1 50% + u3 70%, fevers``."""
    names = []
    for row in table.to_dict("records"):
        rates = [rate for rate in (row["compliance"], row["early_diagnosis"]) if pd.notna(rate)]
        parts = zip(row["strategy"].split("+"), rates, strict=True)
        demand = f", {row['demand']}" if pd.notna(row["demand"]) else ""
        names.append(" + ".join(f"{part} {100 * rate:g}%" for part, rate in parts) + demand)
    return names


def _band_table(bands: pd.DataFrame) -> pd.DataFrame:
    """Lay out `Strategies.by_transmission` as a table of text, with a column for each band of R_0².

    The first row is each band's share of the draws. The others are the median benefit:cost ratio of each
    strategy and demand, at the first rates.
    """
    columns: dict[str, list[str]] = {}
    for band, rows in bands.groupby("R_0_squared", sort=False):
        first = rows.drop_duplicates(["strategy", "demand"])
        columns["strategy"] = ["share of draws", *_strategy_names(first)]
        columns[str(band)] = [f"{first['share'].iloc[0]:.1%}", *first["ratio"].map(_format_ratio)]
    return pd.DataFrame(columns)


def _format_intervals(table: pd.DataFrame, name: str, formatter: Callable[[float], str]) -> list[str]:
    """Format the column `name` of each row with its interval, as "5 (3 to 8)", each number by `formatter`."""
    return [format_interval(row, name, formatter) for row in table.to_dict("records")]


def _format_whole(value: float) -> str:
    """Format a number as a whole one, with commas between thousands and no minus sign on a zero."""
    return f"{value:z,.0f}"


def _format_millions(value: float) -> str:
    """Format an amount of money as a whole number of millions."""
    return _format_whole(value / 1e6)


def _format_ratio(value: float) -> str:
    """Format a benefit:cost ratio with two decimals, or as a whole number from 100 up."""
    return f"{value:z,.2f}" if value < 100 else _format_whole(value)


def _format_figure(value: float) -> str:
    """Format a number to three significant figures, or as a whole number from 100 up."""
    return f"{value:.3g}" if value < 100 else _format_whole(value)
