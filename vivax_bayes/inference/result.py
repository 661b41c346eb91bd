"""A finished fit, and the ways to look into it."""

import html
import os
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from vivax_bayes._arrays import Floats
from vivax_bayes._errors import SYNTHETIC, InputError
from vivax_bayes._files import PathLike
from vivax_bayes.inference import fitfile
from vivax_bayes.inference.convergence import Diagnostics, agreement, summarise
from vivax_bayes.inference.samplers.sample import Sample
from vivax_bayes.series import Cases, Weather
from vivax_bayes.specification.model import Model
from vivax_bayes.specification.problem import Problem


class Fit:
    """A model fitted to case counts. Get one from `fit`, `update` or `load_fit`.

    Attributes
    ----------
    datatree
        Everything in the fit's file, in ArviZ's groups.
    """

    def __init__(self, datatree: xr.DataTree, source: str = "the fit") -> None:
        self.datatree = datatree
        self._problem = fitfile.problem_in(datatree, source)

    @property
    def model(self) -> Model:
        """The model, with the text of its file."""
        return self._problem.model

    @property
    def cases(self) -> Cases:
        """The counts that were fitted."""
        return self._problem.cases

    @property
    def weather(self) -> Weather | None:
        """The weather of the fitted days, if any was given."""
        return self._problem.weather

    @property
    def method(self) -> str:
        """``"smc"``, ``"abc"``, ``"mle"`` or ``"least-squares"``."""
        return str(self.datatree.attrs["method"])

    @property
    def seed(self) -> int:
        """The seed that gives these draws."""
        return int(self.datatree.attrs["seed"])

    @property
    def posterior(self) -> xr.Dataset:
        """Inferred and derived quantities along ``chain`` (the run) and ``draw``."""
        return self.datatree["posterior"].to_dataset()

    @property
    def prior(self) -> xr.Dataset:
        """The same quantities, drawn from the prior."""
        return self.datatree["prior"].to_dataset()

    @cached_property
    def diagnostics(self) -> Diagnostics:
        """Convergence, evidence and counts of solves."""
        sample = sample_of(self)
        position = self._problem.space.position(sample.values)
        r_hat, ess = np.array([agreement(column.reshape(sample.runs, -1)) for column in position.T]).T
        log_evidence, sd = sample.evidence
        return Diagnostics(
            r_hat=float(np.fmax.reduce(r_hat)),
            ess=float(np.fmin.reduce(ess)),
            log_evidence=log_evidence,
            evidence_sd=sd,
            evidence_se=sd / sample.runs**0.5,
            runs=sample.runs,
            draws=len(position),
            solves=int(sample.stats["solves"].sum()),
            failed_solves=int(sample.stats["failed_solves"].sum()),
            stopped=sample.stopped,
        )

    def summary(self) -> pd.DataFrame:
        """Each quantity's mean, SD, median and 95% interval (``lower``, ``upper``), R-hat and ESS."""
        unfitted = self.model.pooling if is_point(self) else ()
        return summarise(self.posterior.drop_vars(list(unfitted)))

    def save(self, path: PathLike) -> None:
        """Write the fit, atomically, as one netCDF file that ArviZ opens."""
        fitfile.write(self.datatree, path)

    def __str__(self) -> str:
        periods, seen = self.cases.periods, self.diagnostics
        years = f"{periods.years[0]}-{periods.years[-1]}"
        lines = [
            f"{self.model.name} fitted by {self.method} to {self._problem.observed.size} {periods.unit}s "
            f"of {self.cases.source}, {years} (seed {self.seed})."
        ]
        if self.cases.synthetic:
            lines.append(SYNTHETIC)
        if np.isfinite(seen.ess):
            lines.append(
                f"{seen.runs} runs, {seen.draws:,} draws; R-hat {seen.r_hat:.3f}, ESS {seen.ess:,.0f}."
            )
        if np.isfinite(seen.log_evidence):
            lines.append(
                f"Log evidence {seen.log_evidence:.2f} ± {seen.evidence_se:.2f} "
                f"(SD between runs {seen.evidence_sd:.2f})."
            )
        lines.append(
            f"{seen.solves:,} solves, of which {seen.failed_solves:,} failed. {seen.stopped}".strip()
        )
        if seen.faults:
            lines.append(f"NOT CONVERGED: {'; '.join(seen.faults)}.")
        if {"beta_hv", "beta_vh"} <= self.model.priors.keys():
            lines.append(
                "Counts inform beta_product. Its split into beta_hv and beta_vh comes from the priors."
            )
        return "\n".join(lines)

    def __repr__(self) -> str:
        return f"<Fit: {str(self).splitlines()[0]}>"

    def _repr_html_(self) -> str:
        words = "<br>".join(html.escape(line) for line in str(self).splitlines())
        return f"<p>{words}</p>{self.summary().to_html(index=False, na_rep='', float_format='{:.4g}'.format)}"


def load_fit(path: "PathLike | Fit") -> Fit:
    """Open a saved fit; a `Fit` passes through."""
    return path if isinstance(path, Fit) else Fit(fitfile.read(path), str(path))


def load_fits(fits: Fit | PathLike | Sequence[Fit | PathLike]) -> list[Fit]:
    """One fit or several, as a list that is not empty."""
    loaded = (
        [load_fit(fits)] if isinstance(fits, Fit | str | os.PathLike) else [load_fit(fit) for fit in fits]
    )
    if not loaded:
        raise InputError("Give at least one fit file. Make one with `vivax-bayes fit`.")
    return loaded


def is_point(fit: Fit) -> bool:
    """Whether a fit is one best parameter set, and so has no intervals."""
    return fit.method in ("mle", "least-squares")


def problem_of(fit: Fit) -> Problem:
    """The fit's model joined to its data."""
    return fit._problem


def sample_of(fit: Fit) -> Sample:
    """The fit's inferred parameters, with runs laid end to end."""
    stats = fit.datatree["sample_stats"]
    values = {name: flat(fit.datatree["posterior"][name]) for name in fit.model.priors}
    return Sample(
        values, {str(name): a.values for name, a in stats.data_vars.items()}, stats.attrs["stopped"]
    )


def flat(draws: Any) -> Floats:
    """An array along ``chain`` and ``draw``, with those two dimensions made one."""
    return np.asarray(draws.values).reshape(-1, *draws.shape[2:])


def labels(fits: list[Fit]) -> list[str]:
    """A distinct name for each fit: its model's, with its method or number where that is not enough."""
    names = [fit.model.name if fit.method == "smc" else f"{fit.model.name} ({fit.method})" for fit in fits]
    return [name if names.count(name) == 1 else f"{name} #{at}" for at, name in enumerate(names, 1)]
