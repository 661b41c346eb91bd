"""The result of `check_priors`, in tables and in words."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import pandas as pd

from vivax_bayes._display import html_table
from vivax_bayes._errors import SYNTHETIC
from vivax_bayes.assessment.priors.power_scaling import BOTH, COUNTS, PRIOR
from vivax_bayes.economics import wording


@dataclass(frozen=True, eq=False, repr=False)
class PriorCheck:
    """How far a fit's estimates and answers rest on its priors. Get one from `check_priors`.

    Attributes
    ----------
    parameters
        A row for each ``parameter`` or derived quantity: its power-scaling sensitivity to the ``prior`` and
        to the ``likelihood``, and the ``diagnosis``. ``width_ratio`` is the width of its 95% interval over
        the prior's, and ``moved_by`` names the prior that moves it most.
    answers
        A row for each ``variant``; the first is the fit as it is. ``averted_percent``, ``averted``,
        ``break_even_tests`` and ``break_even_tests_per_year`` are medians, with ``_lower`` and ``_upper``.
        ``elimination`` is the chance of no local case in the year `by`, with rapid tests and no infection
        from outside. ``_mcse`` is a Monte Carlo standard error, from ``ess`` effective draws. ``method``
        is ``"fit"``, ``"reweighted"``, ``"refitted"``, or ``"failed"`` with a ``reason``.
    model
        The model's name.
    first_year, last_year
        The years over which cases are averted.
    by
        The target year of elimination, or None if the model gives no chance of it.
    fitted_p
        The fit's median share of infections with the short latency, if it infers one.
    synthetic
        Whether the counts are made up.
    notes
        Assumptions and warnings, in sentences.
    """

    parameters: pd.DataFrame
    answers: pd.DataFrame
    model: str
    first_year: int
    last_year: int
    by: int | None
    fitted_p: float | None
    synthetic: bool
    notes: tuple[str, ...]

    @property
    def rest_on_prior(self) -> list[str]:
        """The quantities that rest on their priors, leaving out those with a value for each year or month."""
        return self.diagnosed(PRIOR)

    @property
    def failed(self) -> list[str]:
        """The variants that have no answer. Each one's row of `answers` gives the reason."""
        return list(self.answers.loc[self.answers["method"] == "failed", "variant"])

    @property
    def travellers(self) -> dict[Any, Any] | None:
        """The row of `answers` for the travellers' share with the short latency, or None if it has none."""
        found = self.answers.query("kind == 'travellers' and method != 'failed'").to_dict("records")
        return found[0] if found else None

    @property
    def findings(self) -> list[str]:
        """The main results, in sentences."""
        sentences = []
        if self.rest_on_prior:
            sentences.append(f"Each of these rests on its prior: {', '.join(self.rest_on_prior)}.")
        else:
            sentences.append("None of the main quantities rests on its prior alone.")
        if self.diagnosed(BOTH):
            sentences.append(f"The prior and the counts both matter to: {', '.join(self.diagnosed(BOTH))}.")
        if self.answers["averted_percent"].notna().any():
            sentences += self._describe_answers()
        for row in self.answers.query("reason != ''").to_dict("records"):
            outcome = "No answer for" if row["method"] == "failed" else "Take care with"
            sentences.append(f"{outcome} '{row['variant']}': {row['reason'].rstrip('.')}.")
        return sentences

    def diagnosed(self, diagnosis: str) -> list[str]:
        """List the quantities with one value, and not one for each year or month, that have a diagnosis.

        Parameters
        ----------
        diagnosis
            ``"counts decide"``, ``"rests on its prior"`` or ``"both matter"``.
        """
        single = single_valued(self.parameters)
        return list(single.loc[single["diagnosis"] == diagnosis, "parameter"])

    def range(self, answer: str) -> tuple[float, float]:
        """Give the least and the greatest of an answer over the priors, or two NaN if there is none.

        The travellers' variant is left out, since the counts reject it and no prior alone leads there.

        Parameters
        ----------
        answer
            A column of `answers`, such as ``"averted_percent"`` or ``"elimination"``.
        """
        column = self.answers.loc[self.answers["kind"] != "travellers", answer]
        return float(column.min()), float(column.max())

    def _describe_range(self, answer: str, formatter: Callable[[float], str]) -> str:
        """Give an answer as fitted and its range over the priors, with each number written by `formatter`."""
        low, high = map(formatter, self.range(answer))
        span = "the same" if low == high else f"{low} to {high}"
        priors = "the priors that have an answer" if self.failed else "the other priors"
        return f"{formatter(self.answers[answer].iloc[0])} as fitted, and {span} under {priors}"

    def _describe_answers(self) -> list[str]:
        """Put the range of each answer, and the travellers' variant, into sentences."""
        averted = self._describe_range("averted_percent", format_averted)
        tests = self._describe_range("break_even_tests", wording.format_tests)
        sentences = [
            f"The share of cases that rapid tests avert in {self.first_year}-{self.last_year} is {averted}.",
            f"The break-even number of tests for each confirmed case is {tests}.",
        ]
        if self.by is not None:
            sentences.append(
                f"With rapid tests and no infection from outside, the chance of no local case in {self.by} "
                f"is {self._describe_range('elimination', _format_chance)}."
            )
        if self.travellers:
            sentences.append(
                f"Travellers give p = {self.travellers['value']:.2f} for the share of infections with the "
                f"short latency, and this fit gives {self.fitted_p:.2f}. If they were right, rapid tests "
                f"would avert {format_averted(self.travellers['averted_percent'])} of cases. That is not in "
                "the ranges."
            )
        return sentences

    def __repr__(self) -> str:
        """Return the main results in sentences, one a line, after a notice if the data are made up."""
        return "\n".join([SYNTHETIC] * self.synthetic + self.findings)

    def _repr_html_(self) -> str:
        """Return the HTML that a notebook shows: the tables, and then the findings and notes."""
        *earlier, last = prior_tables(self).items()
        sentences = [*repr(self).splitlines(), *self.notes]
        return "".join(html_table(*titled) for titled in earlier) + html_table(*last, sentences)


def single_valued(parameters: pd.DataFrame) -> pd.DataFrame:
    """Keep the rows of the quantities that have one value, and not one for each year or month."""
    return parameters[~parameters["parameter"].str.endswith("]")]


def prior_tables(check: PriorCheck) -> dict[str, pd.DataFrame]:
    """Lay out a check as tables of text for a terminal or a notebook, and return them by title."""
    parameters = check.parameters
    single = single_valued(parameters)
    tables = {}
    if len(single):
        title = f"{check.model}: sensitivity by power-scaling (above about 0.05 matters)"
        shown = single[["parameter", "prior", "likelihood", "diagnosis", "moved_by"]].copy()
        for column in ("prior", "likelihood"):
            shown[column] = shown[column].map("{:.2f}".format).replace("nan", "-")
        tables[title] = shown.rename(columns={"moved_by": "moved most by"})
    if len(single) < len(parameters):
        elements = parameters.drop(single.index)
        names = elements["parameter"].str.partition("[")[0]
        tallies = pd.crosstab(names.rename("parameter"), elements["diagnosis"].rename(None))
        tallies = tallies.reindex(index=names.unique(), columns=[COUNTS, BOTH, PRIOR], fill_value=0)
        tables["Quantities with several values: how many have each diagnosis"] = tallies.rename_axis(
            index="parameter", columns=None
        ).reset_index()
    if check.answers["averted_percent"].notna().any():
        years = f"{check.first_year}-{check.last_year}"
        title = f"Rapid tests in {years} under other priors: medians, and tests for each case"
        tables[title] = pd.DataFrame(_answer_cells(row, check.by) for row in check.answers.to_dict("records"))
    return tables


def _answer_cells(row: dict[Any, Any], by: int | None) -> dict[str, str]:
    """Format a row of `PriorCheck.answers` as texts by heading. A failed variant has dashes."""
    figures = {
        "cases averted": format_averted(row["averted_percent"]),
        "break-even tests": wording.format_tests(row["break_even_tests"]),
    }
    if by is not None:
        figures[f"no case in {by}"] = _format_chance(row["elimination"])
    if row["method"] == "failed":
        figures = dict.fromkeys(figures, "-")
    return {"variant": row["variant"], **figures, "method": row["method"]}


def format_averted(percent: float) -> str:
    """Format the percentage of cases averted as a whole number, or with one decimal if it is under 3."""
    return f"{percent:.1f}%" if abs(percent) < 3 else f"{percent:.0f}%"


def _format_chance(chance: float) -> str:
    """Format a chance (0 to 1) as a whole percentage that never claims certainty."""
    if chance < 0.01:
        return "<1%"
    return ">99%" if chance > 0.99 else f"{chance:.0%}"
