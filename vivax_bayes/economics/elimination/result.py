"""What `eliminate` found, as tables and in words."""

import math
from dataclasses import dataclass
from typing import Any

import pandas as pd

from vivax_bayes._errors import SYNTHETIC
from vivax_bayes._files import PathLike, write_csv
from vivax_bayes.economics import wording

WANTED = 0.9
Row = dict[Any, Any]


@dataclass(frozen=True, eq=False, repr=False)
class Elimination:
    """The chances of a year with no local case.

    A local case is anyone infected by a mosquito here, wherever the mosquito was infected, and any relapse
    of theirs. ``cases`` is a median, and ``_lower`` and ``_upper`` end its 95% interval.

    Attributes
    ----------
    summary
        A row for each ``model`` and ``scenario``, for the year `by`: the ``probability`` of no local case;
        ``p_three_years``, of none in it or the two before; ``p_only_outside``, of none but those infected
        from outside; and ``cases``. ``likely_year`` is the median first year of three clear ones running,
        missing if they do not come by `last_year`. ``reduction_needed`` is the further cut in local
        transmission, from ``start_year`` on, that gives a 90% chance, or NaN if none is enough;
        ``reduction_needed_with_outside`` cuts infection from outside too. ``open`` says if there is any.
    yearly
        A row for each of those and each ``year``: the first two chances, ``cases`` (also with ``_q25``,
        ``_q75`` and ``_mean``), and ``outside_mean``, the mean of those infected from outside.
    curve
        A row for each model, scenario and further ``reduction``: the ``probability`` in `by`, and
        ``probability_with_outside``.
    by, last_year, draws
        The target year, the last that was simulated, and the number of futures.
    synthetic, notes
        Whether any of the fitted counts are made up, and sentences on what was assumed.
    """

    summary: pd.DataFrame
    yearly: pd.DataFrame
    curve: pd.DataFrame
    by: int
    last_year: int
    draws: int
    synthetic: bool
    notes: tuple[str, ...]

    @property
    def findings(self) -> list[str]:
        """A few sentences for each row of `summary`."""
        return [
            f"{row['scenario']}, by {row['model']}: the chance of no local case in {self.by} is "
            f"{self._chance(row['probability'])}, and of none in {self.by - 2}-{self.by}, "
            f"{self._chance(row['p_three_years'])}. Likely first of three clear years: {self._year(row)}. "
            f"{_needed(row)}"
            for row in self.summary.to_dict("records")
        ]

    def save(self, path: PathLike) -> None:
        """Write `yearly` as CSV, atomically.

        Parameters
        ----------
        path
            The file to write.
        """
        write_csv(path, self.yearly.assign(synthetic="yes" if self.synthetic else "no"))

    def _chance(self, share: float) -> str:
        """A share of the futures, which claims no more than their number can show."""
        least = max(1 / self.draws, 0.001)
        if least <= share <= 1 - least:
            return f"{share:.1%}"
        return f"<{least:.1%}" if share < least else f">{1 - least:.1%}"

    def _year(self, row: Row) -> str:
        return f"after {self.last_year - 2}" if pd.isna(row["likely_year"]) else str(row["likely_year"])

    def __repr__(self) -> str:
        return "\n".join([SYNTHETIC] * self.synthetic + self.findings)


def cut(share: float) -> str:
    """A reduction, rounded up, with the figures that tell it from 100%."""
    if math.isnan(share):
        return "none is enough"
    places = 0 if share <= 0.99 else 1 if share <= 0.999 else 2
    return f"{math.ceil(round(share * 10 ** (2 + places), 9)) / 10**places:.{places}f}%"


def tables(found: Elimination) -> dict[str, pd.DataFrame]:
    """Two tables of words for each model, by title."""
    made = {}
    for model, part in found.summary.groupby("model", sort=False):
        rows = part.to_dict("records")
        made[f"{model}: local cases in {found.by} (median and 95% interval)"] = pd.DataFrame(
            {
                "scenario": row["scenario"],
                "cases": wording.span(row, "cases", "{:,.0f}".format),
                "chance of none": found._chance(row["probability"]),
                "three years running": found._chance(row["p_three_years"]),
                "likely year": found._year(row),
            }
            for row in rows
        )
        made[f"{model}: the further cut that gives a {WANTED:.0%} chance"] = pd.DataFrame(
            {"scenario": row["scenario"], "in local transmission": cut(row["reduction_needed"])}
            | (
                {"in that and outside infection": cut(row["reduction_needed_with_outside"])}
                if row["open"]
                else {}
            )
            for row in rows
        )
    return made


def _needed(row: Row) -> str:
    local, both, start = row["reduction_needed"], row["reduction_needed_with_outside"], row["start_year"]
    if local == 0:
        return f"No further cut is needed for a {WANTED:.0%} chance."
    if not math.isnan(local):
        return f"A {WANTED:.0%} chance needs local transmission cut by a further {cut(local)} from {start}."
    if not math.isnan(both):
        return (
            f"No cut in local transmission is enough for a {WANTED:.0%} chance, since infection keeps coming "
            f"from outside. Both would have to fall by a further {cut(both)} from {start}."
        )
    return (
        f"No cut from {start} is enough for a {WANTED:.0%} chance: people infected before then are still "
        "falling ill or relapsing."
    )
