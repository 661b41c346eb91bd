"""The military strategies' results as titled tables of text, for people to read."""

from collections.abc import Callable

import pandas as pd

from vivax_bayes.economics.military.strategies import Strategies
from vivax_bayes.economics.wording import chance, span

LEGEND = "u1 is chloroquine then primaquine, u2 primaquine alone, and u3 early diagnosis by rapid test."


def of_strategies(found: Strategies) -> dict[str, pd.DataFrame]:
    """Each table under its title."""
    table, verdicts, known, cases = found.table, found.verdicts, found.determined, found.cases
    return {
        "Against no strategy, in million KRW, with 95% intervals": pd.DataFrame(
            {
                "strategy": _names(table),
                "cases averted": _spans(table, "averted", _whole),
                "benefit": _spans(table, "benefit", _millions),
            }
        ),
        "Costs in million KRW, and the ratio": pd.DataFrame(
            {
                "strategy": _names(table),
                "cost": table["cost"].map(_millions),
                "benefit:cost": _spans(table, "ratio", _ratio),
                "above 1": table["probability"].map(chance, na_action="ignore"),
                "paper": table["paper_ratio"].map(_ratio, na_action="ignore"),
            }
        ),
        "Is benefit:cost above 1?": verdicts[["strategy", "demand", "ours", "paper"]],
        "Median benefit:cost by R_0², the cases that one case causes": _bands(found.by_transmission),
        "How much the data determine": pd.DataFrame(
            {"quantity": known["quantity"]}
            | {name: _spans(known, name, _figure) for name in ("prior", "posterior")}
            | {"spread left": known["spread_left"].map("{:.0%}".format, na_action="ignore")}
        ),
        "Cases in soldiers and veterans": cases[["year", "observed"]].assign(
            **{name.replace("_", " "): _spans(cases, name, _whole) for name in ("fitted", "no_strategy")}
        ),
    }


def _names(table: pd.DataFrame) -> list[str]:
    """As ``u1 50% + u3 70%, fevers``."""
    names = []
    for row in table.to_dict("records"):
        rates = [rate for rate in (row["compliance"], row["early_diagnosis"]) if pd.notna(rate)]
        parts = zip(row["strategy"].split("+"), rates, strict=True)
        demand = f", {row['demand']}" if pd.notna(row["demand"]) else ""
        names.append(" + ".join(f"{part} {100 * rate:g}%" for part, rate in parts) + demand)
    return names


def _bands(bands: pd.DataFrame) -> pd.DataFrame:
    """A column for each band, and a row for each strategy and demand at the first rates."""
    columns: dict[str, list[str]] = {}
    for band, rows in bands.groupby("R_0_squared", sort=False):
        first = rows.drop_duplicates(["strategy", "demand"])
        columns["strategy"] = ["share of draws", *_names(first)]
        columns[str(band)] = [f"{first['share'].iloc[0]:.1%}", *first["ratio"].map(_ratio)]
    return pd.DataFrame(columns)


def _spans(table: pd.DataFrame, name: str, say: Callable[[float], str]) -> list[str]:
    return [span(row, name, say) for row in table.to_dict("records")]


def _whole(value: float) -> str:
    return f"{value:z,.0f}"


def _millions(value: float) -> str:
    return _whole(value / 1e6)


def _ratio(value: float) -> str:
    return f"{value:z,.2f}" if value < 100 else _whole(value)


def _figure(value: float) -> str:
    return f"{value:.3g}" if value < 100 else _whole(value)
