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
from vivax_bayes.inference.result import Fit, is_point, load_fit, problem_of, sample_of
from vivax_bayes.inference.samplers.stages import Driver, Purpose, stream
from vivax_bayes.series import Cases
from vivax_bayes.series.periods import Periods
from vivax_bayes.specification.model import load_model
from vivax_bayes.specification.problem import Problem
from vivax_bayes.transmission.military import Military
from vivax_bayes.transmission.simulator import Timeline, Values, batch_size

_STRATEGIES = frozenset({"u1", "u2", "u3"})
_PRIOR_DRAWS = 4000
_HARDLY_NARROWED = 0.75


@dataclass(frozen=True, eq=False)
class Evidence:
    """Posterior `values` of a military `problem`. `origin` says in a sentence where they are from."""

    problem: Problem
    values: Values
    origin: str

    @cached_property
    def simulator(self) -> Military:
        """The model on the whole calendar years of the data."""
        first, last = self.problem.cases.periods.years[[0, -1]]
        years = Periods.of_years(first, last, "year")
        model = self.problem.model
        return cast("Military", model.simulator(Timeline(years, np.full(len(years), np.nan)), model.fixed))

    @cached_property
    def posterior(self) -> dict[str, Floats]:
        """Derived quantities, then the inferred parameters."""
        return self.simulator.derive(self.values) | dict(self.values)

    def cases_under(self, controls: Mapping[str, float]) -> Floats:
        """Each draw's cases, had these been in force. Shape (n, 2, years)."""
        size = batch_size(self.values)
        cases = self.simulator.by_group({**self.values, **{k: np.full(size, v) for k, v in controls.items()}})
        if failed := int(np.isnan(cases).any(axis=(1, 2)).sum()):
            raise InputError(
                f"{self.problem.model.name}: {failed} of {size} draws cannot be solved under another "
                "strategy. Narrow the priors of beta_h and beta_v, and fit again."
            )
        return cases

    def yearly_cases(self, baseline: Floats) -> pd.DataFrame:
        """Observed and fitted cases beside the `baseline`. A year that lacks counts has no observed total."""
        cases, years = self.problem.cases, self.simulator.periods.years
        totals = {"fitted": self.cases_under({}).sum(axis=1), "no_strategy": baseline.sum(axis=1)}
        rows = []
        for at, year in enumerate(years):
            counts = cases.counts[cases.periods.year == year]
            whole = counts.size == len(Periods.of_years(year, year, cases.periods.unit))
            row = {"year": year, "observed": counts.sum() if whole else np.nan}
            for name, total in totals.items():
                row |= interval(name, total[:, at])
            rows.append(row)
        return pd.DataFrame(rows)

    def determined(self, seed: int) -> pd.DataFrame:
        """Prior and posterior side by side, for everything with one value a draw."""
        drawn = self.problem.space.draw(_PRIOR_DRAWS, stream(seed, Purpose.DECISION))
        prior = self.simulator.derive(drawn) | drawn
        return pd.DataFrame(
            {"quantity": name}
            | interval("prior", prior[name])
            | interval("posterior", draws)
            | {"spread_left": _log_sd(draws) / _log_sd(prior[name])}
            for name, draws in self.posterior.items()
            if draws.ndim == 1
        )

    def caveats(self, determined: pd.DataFrame) -> list[str]:
        """How far R_0, and so every benefit, is the data's and how far the prior's."""
        if batch_size(self.values) == 1:
            return ["This is one best fit, so it has no intervals. Fit by smc for those."]
        r_0 = determined.set_index("quantity").loc["R_0"]
        if np.isnan(r_0.spread_left):
            return [f"The model file fixes R_0 at {r_0.posterior:.2f}, and every benefit rests on that."]
        source = "It is mostly the prior's" if r_0.spread_left > _HARDLY_NARROWED else "The data narrow it"
        return [
            f"R_0 is {r_0.posterior:.2f} ({r_0.posterior_lower:.2f} to {r_0.posterior_upper:.2f}), and keeps "
            f"{r_0.spread_left:.0%} of its prior spread. {source}, and every benefit rests on it: early "
            "diagnosis averts cases only as far as soldiers infect each other."
        ]


def calibrate(
    liver_clearance: float | None, seed: int, particles: int, runs: int, progress: bool
) -> Evidence:
    """Fit the built-in model to the paper's yearly totals by SMC."""
    accounts, published = paper()
    model, setting = load_model("military"), {"liver_clearance": liver_clearance or 0.0}
    model.check_values(setting, "Cannot set ")
    first, last = accounts.years[0], accounts.years[-1]
    cases = Cases(
        Periods.of_years(first, last, "year"), np.array(published.observed_cases), "Kim et al. 2018"
    )
    problem = Problem(model.fixing(setting), cases, None)
    driver = Driver(seed, particles, runs, label=model.name if progress else None)
    fitting.check_size(problem, driver)
    drawn = fitting.sample(problem, driver, "smc")
    fitting.finish(problem, drawn, "smc", seed)
    origin = (
        f"Calibrated to the {cases.counts.size} yearly totals of {cases.source}, {first}-{last}, for "
        f"{problem.space.size} unknowns (seed {seed}). Primaquine clears {setting['liver_clearance']:.0%} "
        "of liver stages."
    )
    return Evidence(problem, drawn.values, origin)


def fitted(source: PathLike | Fit) -> Evidence:
    """The draws of a saved fit, which must be of the military model."""
    fit, name = load_fit(source), "This" if isinstance(source, Fit) else source
    simulator = fit.model.simulator
    if simulator.people != "soldiers":
        raise InputError(
            f"{name} is a fit of {fit.model.name}, which has no soldiers. Fit "
            "with --model military, or give no fit to use the paper's yearly totals."
        )
    needed = {*_STRATEGIES, "population"} - simulator.parameters.keys() | {
        "R_0"
    } - simulator.quantities.keys()
    if lacking := sorted(needed) + ["by_group"] * (not hasattr(simulator, "by_group")):
        raise InputError(
            f"{name} is a fit of {fit.model.name}, whose simulator lacks {', '.join(lacking)}. "
            "Give it those, as the military model has them."
        )
    if is_point(fit) and fit.model.priors.keys() & _STRATEGIES:
        raise InputError(
            f"{name} is a best fit that ignores the priors of u1 and u3, and counts alone cannot tell them "
            "from transmission. Fit by smc, or put their values under [fixed] in a copy of the model file."
        )
    if faults := fit.diagnostics.faults:
        warn(f"{fit.model.name} has not converged: {'; '.join(faults)}. Fit again with more particles.")
    return Evidence(problem_of(fit), sample_of(fit).values, str(fit).splitlines()[0])


def _log_sd(draws: Floats) -> float:
    """The SD of the positive draws' logarithms, or NaN if they do not vary."""
    logs = np.log(draws[draws > 0])
    return float(logs.std()) if logs.size and np.ptp(logs) > 0 else np.nan
