"""Cases, costs and benefits in the years after a fit, with testing as it was and under scenarios."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple, cast

import numpy as np
import pandas as pd

from vivax_bayes._display import draw, html_table
from vivax_bayes._errors import SYNTHETIC, InputError, warn
from vivax_bayes._files import PathLike
from vivax_bayes.economics import wording
from vivax_bayes.economics.accounts import FAN, Accounts, interval
from vivax_bayes.economics.ahead.futures import Future
from vivax_bayes.economics.ahead.scenario_runs import ScenarioRuns, run_scenarios
from vivax_bayes.economics.ahead.warnings import foregone_conclusion, has_too_few_tests, plan_warnings
from vivax_bayes.economics.dominance import dominance
from vivax_bayes.economics.settings import Costs, Plan, RapidTestUse, comparator, load_plan
from vivax_bayes.economics.valuation import Valuation
from vivax_bayes.economics.verdict import verdict
from vivax_bayes.inference.result import Fit, label_fits, load_fits

if TYPE_CHECKING:
    from matplotlib.axes import Axes

DRAWS = 4000  # futures for each fit; a probability then has a Monte Carlo error under 0.01
TOTALS = (
    "net_benefit",
    "ibcr",
    "net_saving",
    "incremental_benefit",
    "incremental_cost",
    "averted",
    "averted_percent",
    "medical_cost_microscopy",
    "medical_cost_scenario",
    "break_even_benefit",
    "break_even_rdt",
    "break_even_tests",
    "break_even_tests_paper",
    "break_even_tests_per_year",
)
YEARLY = ("cases_microscopy", "cases_scenario")
_VERDICTS = {
    "very_likely": "by this model and these prices, it very likely saves money",
    "likely": "by this model and these prices, it probably saves money",
    "unclear": "it is unclear whether it saves money",
    "unlikely": "by this model and these prices, it probably costs more than it saves",
}


@dataclass(frozen=True, eq=False, repr=False)
class Projection(Valuation):
    """Projected cases, costs and benefits under each scenario, as `project` returns them.

    A quantity's column is its median; ``_lower`` and ``_upper`` end its 95% interval. Money is in
    `currency`, discounted to the first year. An infinite ``ibcr`` means cost-saving; NaN, no change.

    Attributes
    ----------
    summary
        A row for each ``model`` and ``scenario``, over ``first_year`` to ``last_year``: ``p_beneficial``,
        ``p_cost_saving``, ``p_net_saving``, the quantities in `TOTALS`, and ``dominated_by`` (or empty),
        ``p_dominated``, ``p_best`` and the kind of ``future``. ``break_even_tests`` is the tests per case at
        which the full net saving is zero, infinite if no more are used than before; ``_paper`` is the same
        for net benefit, and ``_per_year`` the same in tests a year. ``tests_per_case`` and ``tests_per_year``
        are as the user stated them, or NaN; with neither, money is counted at one test per case.
    yearly
        A row for each of those and each ``year``: that year's ``cases_microscopy`` and
        ``cases_scenario``, also with ``_q25`` and ``_q75``; and the chances and totals up to that year.
    draws
        A row for each model, scenario and ``draw``, with the totals.
    """

    summary: pd.DataFrame
    yearly: pd.DataFrame
    draws: pd.DataFrame

    @property
    def findings(self) -> list[str]:
        """The main results in words: a paragraph for each model and scenario in `summary`."""
        paragraphs = [self._describe(row) for row in self.summary.to_dict("records")]
        if any(_lacks_number_of_tests(row) for row in self.summary.to_dict("records")):
            paragraphs[-1] += f" {wording.TESTS_UNKNOWN}"
        return paragraphs

    def plot(self, **options: Any) -> "Axes":
        """Draw the median yearly cases with and without a scenario, in 50% bands.

        Parameters
        ----------
        **options
            Passed to `plot_projection`: ``model``, ``scenario``, ``ax`` and ``lang``.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.
        """
        return cast("Axes", draw("plot_projection", self, **options))

    def save(self, path: PathLike) -> None:
        """Write `yearly` as CSV, atomically. Each scenario's last year holds its totals.

        Parameters
        ----------
        path
            The file to write.
        """
        self._write(self.yearly, path)

    def _describe(self, row: dict[Any, Any]) -> str:
        """Put one row of `summary` into sentences: cases averted, the break-even, and any verdict.

        There is no verdict, and no chance of a saving, unless the number of tests was stated.
        """
        sentences = [
            f"{row['scenario']} against {comparator(self.already_tested)}, by {row['model']} "
            f"({row['future']} future), {row['first_year']}-{row['last_year']}.",
            f"Cases averted: {wording.format_interval(row, 'averted', wording.format_cases)}.",
        ]
        adds_tests = np.isfinite(row["break_even_tests_per_year"])
        if adds_tests:
            per_case = wording.format_interval(row, "break_even_tests", wording.format_tests)
            per_year = wording.format_interval(row, "break_even_tests_per_year", wording.format_yearly_tests)
            sentences.append(
                f"The break-even number of tests per case is {per_case}, or {per_year} tests a year, at "
                f"{self.costs.rdt:,.10g} {self.currency} a test. Tests save money below "
                "the break-even, and cost money above it."
            )
        if _lacks_number_of_tests(row):
            return " ".join(sentences)
        use = wording.describe_use(use_in(row))
        saving = (
            f"full net saving is {wording.format_interval(row, 'net_saving')} {self.currency}, positive with "
            f"probability {wording.format_probability(row['p_net_saving'])}"
        )
        if adds_tests:
            sentences.append(f"At {use}, {_VERDICTS[verdict([row['p_net_saving']])]}: the {saving}.")
        else:
            sentences.append(f"The {saving}, with any rapid tests counted at {use}.")
        sentences.append(
            "By the narrower measure of Kim et al. 2021, net benefit is "
            f"{wording.format_interval(row, 'net_benefit')} {self.currency}, positive with probability "
            f"{wording.format_probability(row['p_beneficial'])}, and the incremental benefit-cost ratio "
            f"(IBCR) is {wording.format_interval(row, 'ibcr', wording.format_ibcr)}."
        )
        if row["dominated_by"]:
            sentences.append(
                f"It is dominated by {row['dominated_by']}, which probably does at least as well on both "
                "cases and money."
            )
        return " ".join(sentences)

    def __repr__(self) -> str:
        """Return one line that names the scenarios, models and horizon, and says if the data are made up."""
        scenarios = ", ".join(self.summary["scenario"].unique())
        models = ", ".join(self.summary["model"].unique())
        text = f"Projection of {scenarios} by {models}, {self.horizon}-year horizon"
        if self.synthetic:
            text += ", SYNTHETIC data"
        return f"<{text}>"

    def _repr_html_(self) -> str:
        """Return the HTML that a notebook shows: a row of main results for each model and scenario."""
        rows = [
            {
                "model": row["model"],
                "scenario": row["scenario"],
                "years": f"{row['first_year']}-{row['last_year']}",
                "future": row["future"],
                "cases averted": wording.format_interval(row, "averted", wording.format_cases),
                "break-even tests per case": wording.format_interval(
                    row, "break_even_tests", wording.format_tests
                ),
                "money counted at": wording.describe_use(use_in(row)),
                f"full net saving, {self.currency}": wording.format_interval(row, "net_saving"),
                "P(saving)": wording.format_probability(row["p_net_saving"]),
            }
            for row in self.summary.to_dict("records")
        ]
        notes = ["Medians with 95% intervals. The assumptions and warnings are in .notes."]
        if self.synthetic:
            notes.insert(0, SYNTHETIC)
        return html_table(f"Projection against {comparator(self.already_tested)}", pd.DataFrame(rows), notes)


def use_in(row: Mapping[Any, Any]) -> RapidTestUse:
    """Return the number of tests that a row of `Projection.summary` states, which may be none."""
    numbers = [row["tests_per_case"], row["tests_per_year"]]
    return RapidTestUse(*(None if np.isnan(number) else float(number) for number in numbers))


def _lacks_number_of_tests(row: Mapping[Any, Any]) -> bool:
    """Return whether a row of `Projection.summary` tests more patients without saying with how many tests."""
    return bool(np.isfinite(row["break_even_tests_per_year"])) and not use_in(row).is_stated


class _ProjectionTables(NamedTuple):
    """One scenario's rows of the three tables of a `Projection`, under the same names."""

    summary: pd.DataFrame
    yearly: pd.DataFrame
    draws: pd.DataFrame


def project(
    fits: "PathLike | Fit | Sequence[PathLike | Fit]",
    *,
    costs: PathLike = "nhiih",
    horizon: int | None = None,
    scenarios: PathLike | None = None,
    future: Future = "fitted",
    already_tested: float | None = None,
    tests_per_case: float | None = None,
    tests_per_year: float | None = None,
    draws: int = DRAWS,
    seed: int = 1,
) -> Projection:
    """Continue each posterior draw from its fitted state, with and without rapid tests.

    Parameters
    ----------
    fits
        One fit or several, or their files. Each one's simulator needs the lever ``days_saved``.
    costs
        ``"nhiih"``, ``"hira"`` or a cost file.
    horizon
        Years to project, from the first after the fitted ones. The default is the scenario file's, or 10.
    scenarios
        A scenario file. The default is the paper's: a rapid test for every patient saves half a day.
    future
        ``"fitted"`` follows the model, and warns if that runs far from the past. ``"steady"`` holds each
        draw's cases without a scenario at those of its last fitted year, as the paper does.
    already_tested
        The share of patients who had a rapid test in the fitted years; scenarios are valued from there.
        The default is the scenario file's, or none.
    tests_per_case, tests_per_year
        How many rapid tests clinics use, negative ones included: for each confirmed case, or in a year in
        which every patient is tested. Either replaces every scenario's. With neither, the tables count one
        test per case, as the paper does, and ``findings`` gives the break-even but no verdict.
    draws, seed
        How many futures to follow for each fit, and the seed of their yearly transmission.

    Returns
    -------
    Projection
        The tables ``summary``, ``yearly`` and ``draws``, with ``findings`` and ``notes`` in sentences.

    Examples
    --------
    >>> import vivax_bayes as vb
    >>> made_up = vb.simulate("dde-poisson", years="2018-2019", out="made-up.csv")
    >>> fit = vb.fit("made-up.csv", model="dde-poisson", particles=200, runs=2)
    >>> found = vb.project(fit, future="steady", already_tested=0.3, draws=100)
    >>> found.summary[["averted", "net_saving", "break_even_tests"]].shape
    (1, 3)
    """
    use = RapidTestUse(tests_per_case, tests_per_year)
    plan, prices = load_plan(scenarios, costs, horizon, already_tested, use)
    loaded = load_fits(fits)
    runs = [
        run_scenarios(fit, label, plan, prices, future, draws, seed, scenarios)
        for label, fit in zip(label_fits(loaded), loaded, strict=True)
    ]
    if not any(each.accounts for each in runs):
        raise InputError(
            f"No scenario of {scenarios} is left. {runs[-1].warnings[-1]} Give a fit of a delay model."
        )
    return tabulate(runs, plan, prices)


def tabulate(runs: Sequence[ScenarioRuns], plan: Plan, costs: Costs) -> Projection:
    """Value scenarios that have been run, gather them in a `Projection`, and issue their warnings.

    Parameters
    ----------
    runs
        The cases under each scenario, for each fit. Nothing is simulated again.
    plan
        The scenarios that were run.
    costs
        The prices to value them at, in the plan's currency. They need not be those of the runs.
    """
    parts = []
    warnings = plan_warnings(plan)
    for run in runs:
        accounts = {name: each.repriced(costs) for name, each in run.accounts.items()}
        warming = {name: plan.scenarios[name].warming for name in accounts}
        dominance_columns = dominance(accounts, warming, comparator(plan.already_tested))
        for name in accounts:
            tables = _scenario_tables(accounts[name], run, name, dominance_columns[name])
            use = plan.scenarios[name].use
            stated = {column: float(number or np.nan) for column, number in use.keywords.items()}
            parts.append(
                tables._replace(
                    summary=tables.summary.assign(**stated), yearly=tables.yearly.assign(**stated)
                )
            )
            if has_too_few_tests(accounts[name]):
                warnings.append(
                    f"'{name}' has {wording.describe_use(use)}, fewer than the cases that {run.label} "
                    "expects, so its saving is overstated. Count every test, the negative ones too."
                )

    assumptions = []
    for run in runs:
        warnings += run.warnings
        assumptions += run.assumptions
    if len({run.first_year for run in runs}) > 1:
        warnings.append("The fits end in different years, so their projections cover different years.")
    for warning in warnings:
        warn(warning)
    assumptions += foregone_conclusion(plan, costs)
    if plan.exchange_rate not in (None, 1):
        assumptions.append(
            f"Prices were converted at {plan.exchange_rate:g} {plan.currency} to the cost table's unit."
        )
    without_repeats = dict.fromkeys(warnings + assumptions)
    return Projection(
        pd.concat([part.summary for part in parts], ignore_index=True),
        pd.concat([part.yearly for part in parts], ignore_index=True),
        pd.concat([part.draws for part in parts], ignore_index=True),
        costs=costs,
        horizon=plan.horizon,
        already_tested=plan.already_tested,
        synthetic=any(run.fit.cases.synthetic for run in runs),
        notes=(*without_repeats, *wording.standing_assumptions(costs, plan.already_tested)),
    )


def _scenario_tables(
    accounts: Accounts, run: ScenarioRuns, scenario: str, dominance_columns: dict[str, object]
) -> _ProjectionTables:
    """Build one scenario's rows of a projection's `summary`, `yearly` and `draws` tables.

    Parameters
    ----------
    accounts
        The scenario's accounts, with arrays of shape (draws, years).
    run
        The runs that it is one of, which give the model's label, the first year and the kind of future.
    scenario
        The scenario's name.
    dominance_columns
        Its ``dominated_by``, ``p_dominated`` and ``p_best``, for the summary.
    """
    n_draws, horizon = accounts.cases_scenario.shape
    totals = {name: getattr(accounts, name) for name in TOTALS}
    cumulative = accounts.chances()
    for name in TOTALS:
        cumulative |= interval(name, totals[name])
    cases: dict[str, Any] = {}
    for name in YEARLY:
        cases |= interval(name, getattr(accounts, name), FAN)

    key = {"model": run.label, "scenario": scenario}
    period = {"first_year": run.first_year, "last_year": run.first_year + horizon - 1}
    years = run.first_year + np.arange(horizon)
    at_horizon = {name: by_year[-1] for name, by_year in cumulative.items()}
    draws_at_horizon = {name: total[:, -1] for name, total in totals.items()}
    return _ProjectionTables(
        summary=pd.DataFrame([{**key, **period, **at_horizon, **dominance_columns, "future": run.future}]),
        yearly=pd.DataFrame({**key, "year": years, **cases, **cumulative, "future": run.future}),
        draws=pd.DataFrame({**key, "draw": np.arange(n_draws), **draws_at_horizon}),
    )
