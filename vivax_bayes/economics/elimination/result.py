"""The result of `eliminate`, as tables and in words."""

import math
from dataclasses import dataclass
from typing import Any

import pandas as pd

from vivax_bayes._errors import SYNTHETIC
from vivax_bayes._files import PathLike, write_csv
from vivax_bayes.economics import wording

TARGET_PROBABILITY = 0.9  # the chance of elimination for which the needed cut is reported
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
        """The main results in words: a paragraph for each model and scenario in `summary`."""
        return [
            f"{row['scenario']}, by {row['model']}: the chance of no local case in {self.by} is "
            f"{self._format_probability(row['probability'])}. The chance of none in all of "
            f"{self.by - 2}-{self.by} is {self._format_probability(row['p_three_years'])}. Likely start of "
            f"three years with no local case: {self._format_likely_year(row)}. {_reduction_sentence(row)}"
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

    def _format_probability(self, share: float) -> str:
        """Format a share of the futures (0 to 1) as a percentage that claims no more than their number shows.

        With 100 futures, for example, a share of 0 reads "<1.0%".
        """
        least = max(1 / self.draws, 0.001)
        if least <= share <= 1 - least:
            return f"{share:.1%}"
        return f"<{least:.1%}" if share < least else f">{1 - least:.1%}"

    def _format_likely_year(self, row: Row) -> str:
        """Format a summary row's likely first of three clear years, or "after YEAR" if they did not come."""
        return f"after {self.last_year - 2}" if pd.isna(row["likely_year"]) else str(row["likely_year"])

    def __repr__(self) -> str:
        """Return the main results in sentences, one a line, after a notice if the data are made up."""
        if self.synthetic:
            return "\n".join([SYNTHETIC, *self.findings])
        return "\n".join(self.findings)


def format_reduction(share: float) -> str:
    """Format a cut in transmission (0 to 1) as a percentage, rounded up, or NaN as "none is enough".

    Above 99% it has one or two decimals, to tell it from 100%.
    """
    if math.isnan(share):
        return "none is enough"
    if share <= 0.99:
        places = 0
    elif share <= 0.999:
        places = 1
    else:
        places = 2
    # Rounding first keeps floating-point error from turning 7% into 8%.
    percent = math.ceil(round(share * 10 ** (2 + places), 9)) / 10**places
    return f"{percent:.{places}f}%"


def elimination_tables(result: Elimination) -> dict[str, pd.DataFrame]:
    """Lay out the chances of elimination as tables of text for a terminal, and return them by title.

    Each model has two: its cases and chances in the target year, and the further cuts that are needed.
    """
    tables = {}
    for model, part in result.summary.groupby("model", sort=False):
        rows = part.to_dict("records")
        tables[f"{model}: local cases in {result.by} (median and 95% interval)"] = pd.DataFrame(
            {
                "scenario": row["scenario"],
                "cases": wording.format_interval(row, "cases", "{:,.0f}".format),
                "chance of none": result._format_probability(row["probability"]),
                "three years running": result._format_probability(row["p_three_years"]),
                "likely year": result._format_likely_year(row),
            }
            for row in rows
        )
        title = f"{model}: the further cut that gives a {TARGET_PROBABILITY:.0%} chance"
        tables[title] = pd.DataFrame(_reduction_cells(row) for row in rows)
    return tables


def _reduction_cells(row: Row) -> dict[str, str]:
    """Format a summary row's scenario and the cuts in transmission that it needs, as texts by heading."""
    cells = {"scenario": row["scenario"], "in local transmission": format_reduction(row["reduction_needed"])}
    if row["open"]:
        cells["in local and outside infection"] = format_reduction(row["reduction_needed_with_outside"])
    return cells


def _reduction_sentence(row: Row) -> str:
    """Say in words what further cut in transmission gives a summary row a 90% chance of elimination."""
    local = row["reduction_needed"]
    both = row["reduction_needed_with_outside"]
    start = row["start_year"]
    chance = f"{TARGET_PROBABILITY:.0%} chance"
    if local == 0:
        return f"No further cut is needed for a {chance}."
    if not math.isnan(local):
        return (
            f"For a {chance}, local transmission must fall by a further {format_reduction(local)} from "
            f"{start}."
        )
    if not math.isnan(both):
        return (
            f"No cut in local transmission is enough for a {chance}, since infection keeps coming "
            f"from outside. Both would have to fall by a further {format_reduction(both)} from {start}."
        )
    return (
        f"No cut from {start} is enough for a {chance}: people infected before then are still "
        "falling ill or relapsing."
    )
