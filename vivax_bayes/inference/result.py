"""A finished fit, and the ways to look into it."""

import html
import os
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from vivax_bayes._arrays import Floats
from vivax_bayes._errors import SYNTHETIC, InputError, warn
from vivax_bayes._files import PathLike, atomic
from vivax_bayes.inference.convergence import Diagnostics, summarise, worst_agreement
from vivax_bayes.inference.fitfile import disk
from vivax_bayes.inference.fitfile.core import core_of
from vivax_bayes.inference.fitfile.integrity import check_parts, lacking
from vivax_bayes.inference.fitfile.stored import StoredModel
from vivax_bayes.inference.samplers.sample import Sample
from vivax_bayes.series import Cases, Weather
from vivax_bayes.specification.model import Model
from vivax_bayes.specification.problem import Problem
from vivax_bayes.transmission.simulator import rows

if TYPE_CHECKING:
    import xarray as xr


class Fit:
    """A model fitted to case counts. Get one from `fit`, `update` or `load_fit`.

    Parameters
    ----------
    datatree
        The tree of a fit, as another fit's `datatree` gives it.
    source
        What to call it in messages.
    """

    def __init__(self, datatree: "xr.DataTree | disk.Sealed", source: str = "the fit") -> None:
        self._source = source
        self._groups: dict[str, xr.Dataset] = {}
        self._short_fits: dict[str, tuple[float, float]] = {}
        if isinstance(datatree, disk.Sealed):
            self._sealed: disk.Sealed | None = datatree
            self._core = datatree.core(source)
        else:
            check_parts(datatree, source)
            self._sealed = None
            self._core = core_of(datatree)
            self.datatree = datatree
        self._stored = StoredModel(self._core.about, source)

    @cached_property
    def datatree(self) -> "xr.DataTree":
        """Everything in the fit's file, in ArviZ's groups. The large ones are read only now."""
        assert self._sealed
        return self._sealed.tree()

    @property
    def model(self) -> Model:
        """The model that was sampled, with the text of its file."""
        model = self._stored.model
        return replace(model, fixed=dict(model.fixed), priors=dict(model.priors))

    @property
    def cases(self) -> Cases:
        """The counts that were fitted."""
        return self._core.cases

    @property
    def weather(self) -> Weather | None:
        """The weather of the fitted days, if any was given."""
        return self._core.weather

    @property
    def method(self) -> str:
        """``"smc"``, ``"abc"``, ``"mle"``, ``"least-squares"``, or ``"joint"`` for one of several regions."""
        return about(self, "method")

    @property
    def seed(self) -> int:
        """The seed that gives these draws."""
        return int(self._core.about["seed"])

    @property
    def posterior(self) -> "xr.Dataset":
        """Inferred and derived quantities along ``chain`` (the run) and ``draw``.

        Counts that begin in December make no season of that year, so it is left out of ``year``.
        """
        return self._by_season("posterior")

    @property
    def prior(self) -> "xr.Dataset":
        """The same quantities, drawn from the prior."""
        return self._by_season("prior")

    @cached_property
    def diagnostics(self) -> Diagnostics:
        """Convergence, evidence and counts of solves."""
        sample = sample_of(self)
        r_hat, ess = self._sealed.agreement if self._sealed else self._agreement(sample)
        log_evidence, sd = sample.evidence
        return Diagnostics(
            r_hat=r_hat,
            ess=ess,
            log_evidence=log_evidence,
            evidence_sd=sd,
            evidence_se=sd / sample.runs**0.5,
            runs=sample.runs,
            draws=len(next(iter(sample.values.values()))),
            solves=int(sample.stats["solves"].sum()),
            failed_solves=int(sample.stats["failed_solves"].sum()),
            stopped=sample.stopped,
        )

    def summary(self) -> pd.DataFrame:
        """Summarise the posterior.

        Returns
        -------
        pandas.DataFrame
            Each quantity's mean, SD, median and 95% interval (``lower``, ``upper``), R-hat and ESS.
        """
        unfitted = self.model.pooling if is_point(self) and not self._stored.absent else ()
        return summarise(self.posterior.drop_vars(list(unfitted)))

    def save(self, path: PathLike) -> None:
        """Write the fit, atomically, as one netCDF file that ArviZ opens.

        Parameters
        ----------
        path
            The file to write.
        """
        content = self._encoded().content
        with atomic(path) as scratch:
            scratch.write_bytes(content)

    def __str__(self) -> str:
        unit, years = self.cases.periods.unit, seasons(self.cases)
        lines = [
            f"{about(self, 'model')} fitted by {self.method} to {self._core.scored} {unit}s "
            f"of {self.cases.source}, {years[0]}-{years[-1]} (seed {self.seed})."
        ]
        if self.cases.synthetic:
            lines.append(SYNTHETIC)
        if self.weather is None and not self._stored.absent and "warming" in self.model.simulator.levers:
            lines.append("It had no weather, so the default climate of the Korean risk area stood in.")
        lines += self.diagnostics.in_words()
        if {"beta_hv", "beta_vh"} <= set(self._inferred):
            lines.append(
                "Counts inform beta_product. Its split into beta_hv and beta_vh comes from the priors."
            )
        return "\n".join(filter(None, [*lines, self._stored.absent]))

    def __repr__(self) -> str:
        return f"<Fit: {str(self).splitlines()[0]}>"

    def _repr_html_(self) -> str:
        words = "<br>".join(html.escape(line) for line in str(self).splitlines())
        return f"<p>{words}</p>{self.summary().to_html(index=False, na_rep='', float_format='{:.4g}'.format)}"

    @cached_property
    def _inferred(self) -> list[str]:
        names = self._stored.inferred
        if absent := [name for name in names if name not in self._core.draws]:
            raise lacking(self._source, f"draws of {absent[0]}, which its model infers")
        return names

    @cached_property
    def _problem(self) -> Problem:
        problem = Problem(self.model, self.cases, self.weather)
        vouched = self._sealed and self.model.simulator.__module__.startswith("vivax_bayes.")
        if not (vouched or self.method == "abc" or self._reproduced(problem)):
            warn(
                f"{self._source} was not sampled under the model that it holds: the model or its "
                "simulator has changed since, so forecasts and projections from it are wrong. Fit again."
            )
        return problem

    def _reproduced(self, problem: Problem) -> bool:
        """Whether the model still gives the first draw its stored likelihood."""
        stored = self._group("log_likelihood")["cases"].values
        if stored.shape[:2] != self._core.draws[self._inferred[0]].shape[:2]:
            return True
        again = problem.pointwise(rows(sample_of(self).values, slice(1)))[0]
        return again.size == stored.shape[2] and np.allclose(again, stored[0, 0], rtol=1e-3, atol=0.02)

    def _agreement(self, sample: Sample) -> tuple[float, float]:
        columns = (
            np.column_stack(list(sample.values.values()))
            if self._stored.absent
            else (self._problem.space.position(sample.values))
        )
        return worst_agreement(columns, sample.runs)

    def _encoded(self) -> disk.Sealed:
        if self._sealed and "datatree" not in vars(self):
            return self._sealed
        check_parts(self.datatree, self._source)
        return disk.Sealed.of(self.datatree, self.diagnostics.r_hat, self.diagnostics.ess)

    def _group(self, name: str) -> "xr.Dataset":
        if self._sealed is None or "datatree" in vars(self):
            return self.datatree[name].to_dataset()
        if name not in self._groups:
            self._groups[name] = self._sealed.group(name)
        return self._groups[name].copy()

    def _by_season(self, name: str) -> "xr.Dataset":
        group, first = self._group(name), seasons(self.cases)[0]
        return group.sel(year=slice(first, None)) if "year" in group.indexes else group


def load_fit(path: "PathLike | Fit") -> Fit:
    """Open a saved fit, checking all of its file.

    Parameters
    ----------
    path
        A fit file, of this or any earlier version. A `Fit` passes through.

    Returns
    -------
    Fit
        ArviZ 0.23 and 1 both open the same file, with ``arviz.from_netcdf(path)``.

    Examples
    --------
    >>> import vivax_bayes as vb
    >>> vb.load_fit("out/fit.nc").summary()  # doctest: +SKIP
    """
    if isinstance(path, Fit):
        return path
    fit = Fit(disk.read(path), str(path))
    if fit._sealed is None and fit._inferred and not fit._stored.absent:
        problem_of(fit)
    return fit


def load_fits(fits: Fit | PathLike | Sequence[Fit | PathLike]) -> list[Fit]:
    """One fit or several, as a list that is not empty."""
    loaded = (
        [load_fit(fits)] if isinstance(fits, Fit | str | os.PathLike) else [load_fit(fit) for fit in fits]
    )
    if not loaded:
        raise InputError("Give at least one fit file. Make one with `vivax-bayes fit`.")
    return loaded


def fit_of(tree: "xr.DataTree", model: Model) -> Fit:
    """A new fit, with the very model that was sampled."""
    fit = Fit(tree)
    fit._stored = StoredModel(fit._core.about, fit._source, model)
    return fit


def sealed(fit: Fit) -> Fit:
    """The same fit, ready to be saved, with its large groups now held only as they will be stored."""
    fit._groups = {name: fit._group(name) for name in ("posterior", "prior")}
    fit._sealed = fit._encoded()
    vars(fit).pop("datatree", None)
    return fit


def group_of(fit: Fit, name: str) -> "xr.Dataset":
    """One group of the fit's tree, without decoding the others."""
    return fit._group(name)


def short_fits(fit: Fit) -> dict[str, tuple[float, float]]:
    """Where comparisons keep the evidence of a fit's first periods, and its SD, by a digest of them."""
    return fit._short_fits


def about(fit: Fit, attribute: str) -> str:
    """An attribute of the file's root, such as ``model`` or ``versions``. This needs no simulator."""
    return str(fit._core.about.get(attribute, ""))


def seasons(cases: Cases) -> list[int]:
    """The years of a series, less a first one of which it has only December."""
    periods = cases.periods
    years: list[int] = periods.years.tolist()
    return years[1:] if periods.month[0] == 12 and len(years) > 1 else years


def is_point(fit: Fit) -> bool:
    """Whether a fit is one best parameter set, and so has no intervals."""
    return fit.method in ("mle", "least-squares")


def problem_of(fit: Fit) -> Problem:
    """The fit's model joined to its data."""
    return fit._problem


def sample_of(fit: Fit) -> Sample:
    """The fit's inferred parameters, with runs laid end to end."""
    core = fit._core
    return Sample({name: flat(core.draws[name]) for name in fit._inferred}, core.stats, core.stopped)


def flat(draws: Any) -> Floats:
    """An array along ``chain`` and ``draw``, with those two dimensions made one."""
    return np.asarray(draws, float).reshape(-1, *draws.shape[2:])


def labels(fits: list[Fit]) -> list[str]:
    """A distinct name for each fit: its model's, with its method or number where that is not enough."""
    names = [fit.model.name if fit.method == "smc" else f"{fit.model.name} ({fit.method})" for fit in fits]
    return [name if names.count(name) == 1 else f"{name} #{at}" for at, name in enumerate(names, 1)]
