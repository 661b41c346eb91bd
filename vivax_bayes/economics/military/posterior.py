"""The draws on which the military strategies are judged, and how much the data said about them."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import cast

import numpy as np
import pandas as pd

from vivax_bayes._arrays import Floats
from vivax_bayes._errors import InputError, warn
from vivax_bayes._files import PathLike
from vivax_bayes.economics.accounts import interval
from vivax_bayes.economics.military.accounts import paper
from vivax_bayes.inference import fitting
from vivax_bayes.inference.result import Fit, is_point_estimate, load_fit, problem_of, sample_of
from vivax_bayes.inference.samplers.driver import Driver
from vivax_bayes.inference.samplers.streams import Purpose, stream
from vivax_bayes.series import Cases
from vivax_bayes.series.periods import Periods
from vivax_bayes.specification.model import load_model
from vivax_bayes.specification.problem import Problem
from vivax_bayes.transmission.military import Military
from vivax_bayes.transmission.simulator import Timeline, Values, batch_size

_STRATEGIES = frozenset({"u1", "u2", "u3"})
_PRIOR_DRAWS = 4000  # for the prior's intervals; 100 of them then lie beyond each end
_HARDLY_NARROWED = 0.75  # posterior over prior SD of log R_0; above it, the estimate is called the prior's


@dataclass(frozen=True, eq=False)
class MilitaryPosterior:
    """Posterior draws of the military model, on which every strategy is run.

    Attributes
    ----------
    problem
        The model and the counts that it was fitted to.
    values
        The draws by parameter, each with a first axis of draws.
    origin
        A sentence that says where the draws are from.
    """

    problem: Problem
    values: Values
    origin: str

    @cached_property
    def simulator(self) -> Military:
        """The military simulator, set up to give yearly cases over the whole calendar years of the data."""
        first, last = self.problem.cases.periods.years[[0, -1]]
        years = Periods.of_years(first, last, "year")
        model = self.problem.model
        return cast("Military", model.simulator(Timeline(years, np.full(len(years), np.nan)), model.fixed))

    @cached_property
    def quantities(self) -> dict[str, Floats]:
        """The posterior draws by name: of derived quantities such as R_0, then of the parameters."""
        return self.simulator.derive(self.values) | dict(self.values)

    def cases_under(self, controls: Mapping[str, float]) -> Floats:
        """Simulate each draw's expected cases, had a strategy been in force.

        Parameters
        ----------
        controls
            The rates ``u1``, ``u2`` and ``u3``, each 0 to 1. One that is left out stays as it was fitted.

        Returns
        -------
        Floats
            Shape (draws, 2, years), soldiers before veterans. An InputError is raised if any draw cannot be
            solved.
        """
        size = batch_size(self.values)
        rates = {name: np.full(size, rate) for name, rate in controls.items()}
        cases = self.simulator.by_group({**self.values, **rates})
        failed = int(np.isnan(cases).any(axis=(1, 2)).sum())
        if failed:
            raise InputError(
                f"{self.problem.model.name}: {failed} of {size} draws cannot be solved under another "
                "strategy. Narrow the priors of beta_h and beta_v, and fit again."
            )
        return cases

    def yearly_cases(self, baseline: Floats) -> pd.DataFrame:
        """Tabulate each year's observed cases beside the fitted ones and those with no strategy.

        Parameters
        ----------
        baseline
            The cases with no strategy, shape (draws, 2, years).

        Returns
        -------
        pandas.DataFrame
            A row for each ``year``: ``observed``, which is NaN if any count is lacking, and ``fitted`` and
            ``no_strategy`` as medians with 95% intervals.
        """
        cases = self.problem.cases
        years = self.simulator.periods.years
        totals = {"fitted": self.cases_under({}).sum(axis=1), "no_strategy": baseline.sum(axis=1)}
        rows = []
        for column, year in enumerate(years):
            counts = cases.counts[cases.periods.year == year]
            whole = counts.size == len(Periods.of_years(year, year, cases.periods.unit))
            row = {"year": year, "observed": counts.sum() if whole else np.nan}
            for name, total in totals.items():
                row |= interval(name, total[:, column])
            rows.append(row)
        return pd.DataFrame(rows)

    def determined(self, seed: int) -> pd.DataFrame:
        """Tabulate how much the data determine each quantity that has one value a draw.

        Parameters
        ----------
        seed
            The seed of the draws from the prior.

        Returns
        -------
        pandas.DataFrame
            A row for each ``quantity``: its ``prior`` and ``posterior`` median and 95% interval, and
            ``spread_left``, the posterior SD of its logarithm over the prior's.
        """
        drawn = self.problem.space.draw(_PRIOR_DRAWS, stream(seed, Purpose.DECISION))
        prior = self.simulator.derive(drawn) | drawn
        return pd.DataFrame(
            {"quantity": name}
            | interval("prior", prior[name])
            | interval("posterior", draws)
            | {"spread_left": _log_sd(draws) / _log_sd(prior[name])}
            for name, draws in self.quantities.items()
            if draws.ndim == 1
        )

    def describe_r_0(self, determined: pd.DataFrame) -> list[str]:
        """Say how far R_0, and so every benefit, comes from the data and how far from the prior.

        Parameters
        ----------
        determined
            The table of priors and posteriors that the method `determined` returns.

        Returns
        -------
        list
            One remark, in sentences.
        """
        if batch_size(self.values) == 1:
            return ["This is one best fit, so it has no intervals. To get them, fit with --method smc."]
        r_0 = determined.set_index("quantity").loc["R_0"]
        if np.isnan(r_0.spread_left):
            return [f"The model file fixes R_0 at {r_0.posterior:.2f}, and every benefit rests on that."]
        source = (
            "The estimate comes mostly from the prior"
            if r_0.spread_left > _HARDLY_NARROWED
            else "The counts make the estimate narrower than the prior"
        )
        return [
            f"R_0 is {r_0.posterior:.2f} ({r_0.posterior_lower:.2f} to {r_0.posterior_upper:.2f}), and "
            f"keeps {r_0.spread_left:.0%} of its prior spread. {source}. Every benefit depends on it, "
            "because early diagnosis averts cases only as far as soldiers infect each other."
        ]


def calibrate_to_paper(
    liver_clearance: float | None, seed: int, particles: int, runs: int, progress: bool
) -> MilitaryPosterior:
    """Fit the built-in military model to the yearly totals of Kim et al. 2018 by SMC, and return its draws.

    Parameters
    ----------
    liver_clearance
        The share of liver stages that a course of primaquine clears. None means 0, as in the paper.
    seed, particles, runs, progress
        The sampler's seed, its particles in each run, its independent runs, and whether to draw a progress
        bar.
    """
    accounts, published = paper()
    model = load_model("military")
    setting = {"liver_clearance": liver_clearance or 0.0}
    model.check_values(setting, "Cannot set ")
    first = accounts.years[0]
    last = accounts.years[-1]
    cases = Cases(
        Periods.of_years(first, last, "year"), np.array(published.observed_cases), "Kim et al. 2018"
    )
    problem = Problem(model.fixing(setting), cases, None)
    driver = Driver(seed, particles, runs, label=model.name if progress else None)
    fitting.check_size(problem, driver)
    drawn = fitting.sample(problem, driver, "smc")
    fitting.build_fit(problem, drawn, "smc", seed)
    origin = (
        f"Calibrated to the {cases.counts.size} yearly totals of {cases.source}, {first}-{last}, for "
        f"{problem.space.size} unknowns (seed {seed}). Primaquine clears {setting['liver_clearance']:.0%} "
        "of liver stages."
    )
    return MilitaryPosterior(problem, drawn.values, origin)


def posterior_of_fit(source: PathLike | Fit) -> MilitaryPosterior:
    """Return the draws of a fit of the military model, given the fit or its file.

    An InputError is raised if its simulator cannot run the strategies, or if it is a best fit that ignored
    their priors. A fit that has not converged gives a warning.
    """
    fit = load_fit(source)
    name = "This" if isinstance(source, Fit) else source
    simulator = fit.model.simulator
    if simulator.people != "soldiers":
        raise InputError(
            f"{name} is a fit of {fit.model.name}, which has no soldiers. Fit "
            "with --model military, or give no fit to use the paper's yearly totals."
        )
    missing_parameters = {*_STRATEGIES, "population"} - simulator.parameters.keys()
    missing_quantities = {"R_0"} - simulator.quantities.keys()
    lacking = sorted(missing_parameters | missing_quantities)
    if not hasattr(simulator, "by_group"):
        lacking.append("by_group")
    if lacking:
        raise InputError(
            f"{name} is a fit of {fit.model.name}, whose simulator lacks {', '.join(lacking)}. "
            "Give it those, as the military model has them."
        )
    if is_point_estimate(fit) and fit.model.priors.keys() & _STRATEGIES:
        raise InputError(
            f"{name} is a best fit that ignores the priors of u1 and u3, and counts alone cannot tell them "
            "from transmission. Fit by smc, or put their values under [fixed] in a copy of the model file."
        )
    faults = fit.diagnostics.faults
    if faults:
        warn(f"{fit.model.name} has not converged: {'; '.join(faults)}. Fit again with more particles.")
    return MilitaryPosterior(problem_of(fit), sample_of(fit).values, str(fit).splitlines()[0])


def _log_sd(draws: Floats) -> float:
    """Return the SD of the logarithms of the positive `draws` (one axis), or NaN if they do not vary."""
    logs = np.log(draws[draws > 0])
    return float(logs.std()) if logs.size and np.ptp(logs) > 0 else np.nan
