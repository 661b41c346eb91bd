"""A finished fit, and the ways to look into it."""

import json
import os
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, cast

import numpy as np
import pandas as pd

from vivax_bayes import __version__
from vivax_bayes._arrays import Floats
from vivax_bayes._display import draw, html_table
from vivax_bayes._errors import SYNTHETIC, InputError, warn
from vivax_bayes._files import PathLike, write_bytes
from vivax_bayes.inference.conflict import Conflict, describe_conflict
from vivax_bayes.inference.convergence import Diagnostics, summarise, worst_r_hat_and_ess
from vivax_bayes.inference.fitfile import disk
from vivax_bayes.inference.fitfile.core import read_core, read_draws
from vivax_bayes.inference.fitfile.integrity import check_parts, missing_part_error
from vivax_bayes.inference.fitfile.stored import StoredModel
from vivax_bayes.inference.fitfile.studies import decode_studies
from vivax_bayes.inference.samplers.sample import Sample
from vivax_bayes.series import Cases, Weather
from vivax_bayes.specification.model import Model
from vivax_bayes.specification.problem import Problem
from vivax_bayes.specification.studies.file import Study
from vivax_bayes.transmission.simulator import rows

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.axes import Axes

_MAX_ROWS_SHOWN = 15  # in a notebook, so that the table fits on a screen


class Fit:
    """A model fitted to case counts. Get one from `fit`, `update` or `load_fit`.

    Parameters
    ----------
    datatree
        The tree of a fit, as another fit's `datatree` gives it.
    source
        What to call it in messages.
    """

    def __init__(self, datatree: "xr.DataTree | disk.SealedFile", source: str = "the fit") -> None:
        """Wrap a fit's tree, after checking that it has every part, or the bytes of a sealed fit file."""
        self._source = source
        self._groups: dict[str, xr.Dataset] = {}
        self._evidence_cache: dict[str, tuple[float, float]] = {}
        if isinstance(datatree, disk.SealedFile):
            self._sealed: disk.SealedFile | None = datatree
            self._core = datatree.read_core(source)
        else:
            check_parts(datatree, source)
            self._sealed = None
            self._core = read_core(datatree)
            self.datatree = datatree
        self._stored = StoredModel(self._core.attributes, source)

    @cached_property
    def datatree(self) -> "xr.DataTree":
        """Everything in the fit's file, in ArviZ's groups. The large groups are decoded on first use."""
        assert self._sealed
        return self._sealed.read_tree()

    @property
    def model(self) -> Model:
        """A copy of the model that was sampled, with the text of its file."""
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
    def studies(self) -> tuple[Study, ...]:
        """The studies that were fitted together with the counts. They can be given to another fit."""
        return tuple(conflicts_of(self))

    @property
    def conflicts(self) -> pd.DataFrame:
        """A row for each study: its ``name`` and ``quantity``, ``conflict_p``, and the study's other keys.

        ``conflict_p`` is the two-sided chance of a result as extreme as the study's, predicted from the
        counts and the other studies. ``without``, ``without_lower`` and ``without_upper`` are the median and
        95% interval that those give its quantity, and ``found_by`` is ``"reweighting"`` or ``"refitting"``.
        """
        records = [study.model_dump() | conflict._asdict() for study, conflict in conflicts_of(self).items()]
        columns = dict.fromkeys(["name", "quantity", *Conflict._fields, *Study.model_fields])
        return pd.DataFrame(records, columns=list(columns), dtype=object).astype(
            dict.fromkeys(["conflict_p", "without", "without_lower", "without_upper"], float)
        )

    @property
    def method(self) -> str:
        """How the model was fitted.

        It is ``"smc"``, ``"abc"``, ``"mle"``, ``"least-squares"``, or ``"joint"`` for one of several regions.
        """
        return root_attribute(self, "method")

    @property
    def seed(self) -> int:
        """The seed that gives these draws."""
        return int(self._core.attributes["seed"])

    @property
    def posterior(self) -> "xr.Dataset":
        """Inferred and derived quantities along ``chain`` (the run) and ``draw``.

        Counts that begin in December make no season of that year, so it is left out of ``year``.
        """
        return self._group_from_first_season("posterior")

    @property
    def prior(self) -> "xr.Dataset":
        """Draws from the prior of the inferred and derived quantities, laid out as `posterior` is."""
        return self._group_from_first_season("prior")

    @cached_property
    def diagnostics(self) -> Diagnostics:
        """The fit's worst R-hat and effective sample size, its log evidence, and its counts of solves."""
        sample = sample_of(self)
        r_hat, ess = self._sealed.r_hat_and_ess if self._sealed else self._worst_r_hat_and_ess(sample)
        log_evidence, evidence_sd = sample.evidence
        return Diagnostics(
            r_hat=r_hat,
            ess=ess,
            log_evidence=log_evidence,
            evidence_sd=evidence_sd,
            evidence_se=evidence_sd / sample.runs**0.5,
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
        posterior = self.posterior
        if is_point_estimate(self) and not self._stored.missing_simulator:
            # Hyperparameters do not enter the likelihood, so an optimiser has not estimated them.
            posterior = posterior.drop_vars(list(self.model.pooling))
        return summarise(posterior)

    def plot(self, **options: Any) -> "Axes":
        """Draw the counts over the fitted model's predictive median and bands, and return the axes.

        Parameters
        ----------
        **options
            Keywords of `plot_fit`, such as `ax` and `lang`.
        """
        return cast("Axes", draw("plot_fit", self, **options))

    def save(self, path: PathLike) -> None:
        """Write the fit, atomically, as one netCDF file that ArviZ opens.

        Parameters
        ----------
        path
            The file to write.
        """
        content = self._as_sealed_file().content
        write_bytes(path, content)

    def __str__(self) -> str:
        """Describe in a few lines what was fitted to what, how the sampler did, and any warnings."""
        years = list_seasons(self.cases)
        missing_simulator = self._stored.missing_simulator
        lines = [
            f"{root_attribute(self, 'model')} fitted by {self.method} to {self._core.scored_periods} "
            f"{self.cases.periods.unit}s of {self.cases.source}, {years[0]}-{years[-1]} (seed {self.seed})."
        ]
        if self.cases.synthetic:
            lines.append(SYNTHETIC)
        if self.weather is None and not missing_simulator and "warming" in self.model.simulator.levers:
            lines.append("It had no weather, so the default climate of the Korean risk area stood in.")
        lines += [describe_conflict(study, conflict) for study, conflict in conflicts_of(self).items()]
        lines += self.diagnostics.in_words()
        if {"beta_hv", "beta_vh"} <= set(self._inferred_names):
            lines.append(
                "Counts tell only beta_product. Its split into beta_hv and beta_vh comes from the priors."
            )
        if missing_simulator:
            lines.append(missing_simulator)
        return "\n".join(lines)

    def __repr__(self) -> str:
        """Say in one line what was fitted to what, and whether it is synthetic or has not converged."""
        marks = status_marks(self.cases.synthetic, self.diagnostics.converged)
        return f"<Fit: {str(self).splitlines()[0]}{marks}>"

    def _repr_html_(self) -> str:
        """Give the HTML that a notebook shows: a table of the main estimates, and the fit's description.

        Quantities with a value for each year or month are left to `summary`, unless there are no others.
        """
        title, *lines = str(self).splitlines()
        summary = self.summary()
        scalars = summary[~summary["parameter"].str.endswith("]")]
        shown = (summary if scalars.empty else scalars).head(_MAX_ROWS_SHOWN)
        table = shown[["parameter", "median", "lower", "upper", "meaning"]]
        table = table.rename(columns={"lower": "2.5%", "upper": "97.5%"}).dropna(axis="columns", how="all")
        if len(shown) < len(summary):
            lines.append(f"These are {len(shown)} of the {len(summary)} rows that summary() gives.")
        return html_table(title, table, lines)

    @cached_property
    def _inferred_names(self) -> list[str]:
        """The names of the parameters that have priors. Raises `InputError` if the fit lacks one's draws."""
        names = self._stored.inferred_names(self.cases.periods.unit)
        missing = [name for name in names if name not in self._core.draws]
        if missing:
            raise missing_part_error(self._source, f"draws of {missing[0]}, which its model infers")
        return names

    @cached_property
    def _problem(self) -> Problem:
        """The fit's model joined to its data, with a warning if that no longer gives the stored likelihood.

        The test is skipped for an untouched file with a built-in simulator, and for ABC, which stores none.
        """
        problem = Problem(self.model, self.cases, self.weather).with_studies(self.studies)
        is_built_in = self.model.simulator.__module__.startswith("vivax_bayes.")
        if (self._sealed and is_built_in) or self.method == "abc":
            return problem
        if not self._reproduces_likelihood(problem):
            warn(
                f"{self._source} was not sampled under the model that it holds: the model or its "
                "simulator has changed since, so forecasts and projections from it are wrong. Fit again."
            )
        return problem

    def _reproduces_likelihood(self, problem: Problem) -> bool:
        """Say whether `problem` gives the fit's first draw the pointwise log-likelihoods that were stored.

        If only the posterior has been thinned, the two cannot be matched, and the answer is True.
        """
        stored = self._group("log_likelihood")["cases"].values
        if stored.shape[:2] != self._core.draws[self._inferred_names[0]].shape[:2]:
            return True
        recomputed = problem.pointwise(rows(sample_of(self).values, slice(1)))[0]
        if recomputed.size != stored.shape[2]:
            return False
        return np.allclose(recomputed, stored[0, 0], rtol=1e-3, atol=0.02)

    def _worst_r_hat_and_ess(self, sample: Sample) -> tuple[float, float]:
        """Compute the highest R-hat and the lowest effective sample size over a sample's parameters.

        They are taken in the sampler's coordinates, or in the parameters' own if the simulator is missing.
        """
        if self._stored.missing_simulator:
            columns = np.column_stack(list(sample.values.values()))
        else:
            columns = self._problem.space.position(sample.values)
        return worst_r_hat_and_ess(columns, sample.runs)

    def _as_sealed_file(self) -> disk.SealedFile:
        """Give the fit as the bytes of a file, encoding it afresh if a user may have changed its tree."""
        if self._sealed and "datatree" not in vars(self):
            return self._sealed
        check_parts(self.datatree, self._source)
        return disk.SealedFile.of(self.datatree, self.diagnostics.r_hat, self.diagnostics.ess)

    def _group(self, name: str) -> "xr.Dataset":
        """Give one group of the fit's tree, such as ``"posterior"``, without decoding the others."""
        if self._sealed is None or "datatree" in vars(self):
            return self.datatree[name].to_dataset()
        if name not in self._groups:
            self._groups[name] = self._sealed.read_group(name)
        return self._groups[name].copy()

    def _group_from_first_season(self, name: str) -> "xr.Dataset":
        """Give one group of the fit's tree, without a first year of which the counts have only December."""
        group = self._group(name)
        if "year" not in group.indexes:
            return group
        return group.sel(year=slice(list_seasons(self.cases)[0], None))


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
    fit = Fit(disk.read_fit_file(path), str(path))
    if fit._sealed is None and fit._inferred_names and not fit._stored.missing_simulator:
        problem_of(fit)  # warns now if the file was rewritten and its model no longer matches its draws
    return fit


def load_fits(fits: Fit | PathLike | Sequence[Fit | PathLike]) -> list[Fit]:
    """Load one fit or several, given as `Fit`s or files, into a list. Raises `InputError` for none."""
    if isinstance(fits, Fit | str | os.PathLike):
        return [load_fit(fits)]
    loaded = [load_fit(fit) for fit in fits]
    if not loaded:
        raise InputError("Give at least one fit file. Make one with `vivax-bayes fit`.")
    return loaded


def fit_of(tree: "xr.DataTree", model: Model) -> Fit:
    """Make a `Fit` from a new tree, holding the very `model` that was sampled and not one parsed again."""
    fit = Fit(tree)
    fit._stored = StoredModel(fit._core.attributes, fit._source, model)
    return fit


def seal_fit(fit: Fit) -> Fit:
    """Encode a fit as the bytes of its file and drop its decoded tree, to save memory. Returns the same fit.

    The posterior and the prior stay decoded, since nearly every use needs them.
    """
    fit._groups = {name: fit._group(name) for name in ("posterior", "prior")}
    fit._sealed = fit._as_sealed_file()
    vars(fit).pop("datatree", None)
    return fit


def group_of(fit: Fit, name: str) -> "xr.Dataset":
    """Give one group of a fit's tree, such as ``"log_likelihood"``, without decoding the others."""
    return fit._group(name)


def evidence_cache_of(fit: Fit) -> dict[str, tuple[float, float]]:
    """Give the fit's own mutable cache of the log evidence of its first periods, which comparisons fill.

    Each key is a digest of those periods and the sampler's settings. Each value is the log evidence and
    its SD between runs.
    """
    return fit._evidence_cache


def conflicts_of(fit: Fit) -> dict[Study, Conflict]:
    """Give each of a fit's studies with how far it conflicts with the rest. This needs no simulator."""
    return decode_studies(fit._core.attributes)


def root_attribute(fit: Fit, attribute: str) -> str:
    """Give an attribute of the fit file's root, such as ``model``, as text; "" if it has none."""
    return str(fit._core.attributes.get(attribute, ""))


def is_by_this_version(fit: Fit) -> bool:
    """Say whether the running version of this package made a fit."""
    return bool(json.loads(root_attribute(fit, "versions"))["vivax-bayes"] == __version__)


def list_seasons(cases: Cases) -> list[int]:
    """List the years of a series, less a first one of which it has only December."""
    periods = cases.periods
    years: list[int] = periods.years.tolist()
    if periods.month[0] == 12 and len(years) > 1:
        return years[1:]
    return years


def is_point_estimate(fit: Fit) -> bool:
    """Say whether a fit is one best parameter set, by maximum likelihood or least squares."""
    return fit.method in ("mle", "least-squares")


def problem_of(fit: Fit) -> Problem:
    """Give the fit's model joined to its counts and weather, which is built once and then kept."""
    return fit._problem


def sample_of(fit: Fit) -> Sample:
    """Give the draws of a fit's inferred parameters, runs laid end to end, with the sampler's statistics."""
    core = fit._core
    values = {name: flatten_draws(core.draws[name]) for name in fit._inferred_names}
    return Sample(values, core.stats, core.stopped)


def posterior_draws_of(fit: Fit) -> dict[str, Floats]:
    """Give the draws of a fit's inferred parameters and derived quantities, runs laid end to end."""
    return {name: flatten_draws(draws) for name, draws in fit._core.draws.items()}


def prior_draws_of(fit: Fit) -> dict[str, Floats]:
    """Give a fit's draws from the prior, of its inferred parameters and derived quantities."""
    if fit._sealed is None or "datatree" in vars(fit):
        draws = read_draws(fit.datatree["prior"])
    else:
        draws = fit._sealed.read_draws("prior")
    return {name: flatten_draws(array) for name, array in draws.items()}


def flatten_draws(draws: Any) -> Floats:
    """Reshape draws from (chains, draws, ...) to a float array of shape (chains × draws, ...)."""
    return np.asarray(draws, float).reshape(-1, *draws.shape[2:])


def label_fits(fits: list[Fit]) -> list[str]:
    """Give each fit a distinct name: its model's, with the method unless SMC, and a number if need be."""
    names = [fit.model.name if fit.method == "smc" else f"{fit.model.name} ({fit.method})" for fit in fits]
    return [name if names.count(name) == 1 else f"{name} #{number}" for number, name in enumerate(names, 1)]


def status_marks(synthetic: bool, converged: bool) -> str:
    """Give the ending of a result's `repr`: " [SYNTHETIC]", " [NOT CONVERGED]", both, or ""."""
    marks = ""
    if synthetic:
        marks += " [SYNTHETIC]"
    if not converged:
        marks += " [NOT CONVERGED]"
    return marks
