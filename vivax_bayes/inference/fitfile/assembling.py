"""From a finished sample to the tree that is saved."""

import json
from collections.abc import Sequence
from dataclasses import asdict
from functools import cache
from importlib.metadata import version
from operator import call
from typing import Any

import numpy as np
import xarray as xr

from vivax_bayes import __version__
from vivax_bayes._arrays import Floats
from vivax_bayes._threads import parallel_map
from vivax_bayes.inference.conflict import Conflict
from vivax_bayes.inference.fitfile import FORMAT_VERSION
from vivax_bayes.inference.fitfile.inheritance import Inheritance
from vivax_bayes.inference.fitfile.integrity import checksums
from vivax_bayes.inference.fitfile.studies import encode_studies
from vivax_bayes.inference.samplers.sample import Sample
from vivax_bayes.inference.samplers.streams import Purpose, stream
from vivax_bayes.series import Cases, Weather
from vivax_bayes.specification.modelfile import ModelFile
from vivax_bayes.specification.problem import Problem
from vivax_bayes.transmission.registry import providing_package
from vivax_bayes.transmission.simulator import Values, batch_size, rows

_LIBRARIES = ("pymc", "numpy", "scipy", "numba", "xarray", "holidays")
_PRIOR_DRAWS = 1000  # enough to draw a prior's density beside the posterior's
_MIN_DRAWS_TO_ROUND = 50  # fewer draws take little room, and give no sound SD to round by
_MAX_YEARS_UNROUNDED = 6  # the file of a series this short is small with every digit kept
_PERIODS_AT_ONCE = 32  # log-likelihoods are rounded in blocks, whose work arrays are then small
_LOO_TAIL_FACTOR = 3.5  # times the root of the number of draws; PSIS-LOO fits its tail to 3 times that root


def assemble(
    problem: Problem,
    sample: Sample,
    method: str,
    seed: int,
    conflicts: Sequence[Conflict] = (),
    inheritance: Inheritance | None = None,
) -> xr.DataTree:
    """Build a fit's tree, in ArviZ's groups, from the `sample` that `method` drew for a problem.

    This also draws from the prior and the posterior predictive, with `seed`, and except for ABC computes
    the pointwise log-likelihood. The root's attributes hold the model file, the checksums, and any
    studies, each with its entry in `conflicts`. An update passes its `inheritance`, to save work.
    """
    prior_rng, predictive_rng = stream(seed, Purpose.PREDICTION).spawn(2)
    model = problem.model
    dates = {"date": problem.cases.periods.starts[problem.scored].astype("datetime64[ns]")}
    values = _round_vector_draws(sample.values, problem)

    def posterior_group() -> dict[str, xr.Dataset]:
        """Build the ``posterior`` group, of inferred and derived quantities, under its name."""
        derived = _derive_posterior(problem, values, seed, inheritance)
        return {"posterior": _parameter_dataset(problem, values, derived, sample.runs)}

    def prior_group() -> dict[str, xr.Dataset]:
        """Draw the ``prior`` group, of inferred and derived quantities, under its name."""
        prior_values, prior_derived = _draw_prior(problem, prior_rng, inheritance)
        return {"prior": _parameter_dataset(problem, prior_values, prior_derived, 1)}

    def count_groups() -> dict[str, xr.Dataset]:
        """Build the ``posterior_predictive`` and any ``log_likelihood``, which share their solves."""
        by_group = _replicate_and_score(problem, values, predictive_rng, scores=method != "abc")
        return {
            name: _dataset_by_run({"cases": (array, "date")}, sample.runs, dates)
            for name, array in by_group.items()
        }

    input_groups = {
        "observed_data": xr.Dataset({"cases": ("date", problem.observed.astype(np.int64))}, dates),
        "sample_stats": xr.Dataset(
            {name: ("chain", value) for name, value in sample.stats.items()},
            {"chain": np.arange(sample.runs)},
            {"stopped": sample.stopped},
        ),
        "constant_data": _constant_data(problem.cases, problem.weather),
    }
    groups: dict[str, xr.Dataset] = {}
    for built in parallel_map(call, [posterior_group, prior_group, count_groups]):
        groups |= built
    attributes = {
        "vivax_bayes_format": FORMAT_VERSION,
        "model": model.name,
        "model_file": model.text,
        "simulator_package": providing_package(ModelFile.of(model.text, model.name).simulator),
        "method": method,
        "seed": seed,
        "versions": _versions(),
        **encode_studies(problem.studies, conflicts),
    }
    tree = xr.DataTree.from_dict({"/": xr.Dataset(attrs=attributes), **groups, **input_groups})
    tree.attrs["checksums"] = json.dumps(checksums(tree))
    return tree


@np.errstate(all="ignore")
def _derive_posterior(problem: Problem, values: Values, seed: int, inheritance: Inheritance | None) -> Values:
    """Compute the derived quantities of posterior draws, each of shape (draws,) or (draws, k)."""
    if batch_size(values) == 1:  # a point estimate has no interval for chance to widen
        return problem.simulator.derive(values)
    # Keyed by the counts, so that the regions of a joint fit do not share their chance.
    rng = stream(seed, Purpose.PREDICTION, int(problem.digests["data"], 16))
    if inheritance is not None:
        return inheritance.derive_posterior(problem, values, rng)
    return problem.derive(values, rng)


@np.errstate(all="ignore")
def _draw_prior(
    problem: Problem, rng: np.random.Generator, inheritance: Inheritance | None
) -> tuple[Values, Values]:
    """Return draws from the prior and their derived quantities, each of shape (draws,) or (draws, k)."""
    if inheritance is not None:
        return inheritance.prior_draws(problem)
    values = _round_vector_draws(problem.space.draw(_PRIOR_DRAWS, rng), problem)
    return values, problem.simulator.derive(values)


@np.errstate(all="ignore")
def _replicate_and_score(
    problem: Problem, values: Values, rng: np.random.Generator, scores: bool
) -> dict[str, Any]:
    """Draw the scored periods' counts, and if it `scores` them give their rounded log-likelihoods too.

    The arrays have shape (draws, scored periods), and are named by their groups. A period's draws are stored
    together, as they are in the file.
    """
    shape = (batch_size(values), problem.observed.size)
    counts = np.empty(shape, np.int32, order="F")
    pointwise = np.empty(shape, order="F")
    for members, mean, replicates in problem.replicates_by_chunk(values, rng):
        counts[members] = np.minimum(replicates.T[problem.scored].T, np.iinfo(np.int32).max)
        if scores:
            pointwise[members] = problem.measure_solved(
                problem.model.family.pointwise, mean, rows(values, members)
            )
    if not scores:
        return {"posterior_predictive": counts}
    return {"posterior_predictive": counts, "log_likelihood": round_log_likelihood(pointwise)}


def round_log_likelihood(pointwise: Floats) -> Floats:
    """Round log-likelihoods of shape (draws, periods), dropping digits that make a file five times as large.

    None moves by as much as 0.001, nor by 1/64 of its period's SD over the draws. Each period's lowest
    values are kept 32 times finer still, since LOO fits a tail to them, which ties would bend. Fewer than
    50 draws are returned as they are. The array is changed in place, since it is a fit's largest.
    """
    draws = len(pointwise)
    if draws < _MIN_DRAWS_TO_ROUND:
        return pointwise
    tail_size = int(_LOO_TAIL_FACTOR * draws**0.5)
    with np.errstate(all="ignore"):
        for first in range(0, pointwise.shape[1], _PERIODS_AT_ONCE):
            block = pointwise[:, first : first + _PERIODS_AT_ONCE]
            # Steps are powers of two, so that the low bits become zeros, which compress.
            step = 2 ** np.clip(np.floor(np.log2(block.std(axis=0) / 32)), -100, -9)
            tail_limit = np.partition(block, tail_size, axis=0)[tail_size]
            step = np.where(block > tail_limit, step, step / 32)
            step[np.isnan(step)] = 2.0**-14
            block[:] = np.rint(block / step) * step
    return pointwise


def _round_vector_draws(values: Values, problem: Problem) -> dict[str, Floats]:
    """Round draws of shape (draws, k) to seven digits, which halves their room, if the series is long.

    Draws of shape (draws,), and all those of a short series, are returned as they are. None is moved onto
    or past an end of its prior's range. All else in the fit is computed from the rounded draws.
    """
    result = dict(values)
    if problem.cases.periods.years.size <= _MAX_YEARS_UNROUNDED:
        return result
    ranges = {variable.name: (variable.lower, variable.upper) for variable in problem.space}
    for name, exact in values.items():
        if exact.ndim > 1 and exact.dtype.kind == "f" and len(exact) >= _MIN_DRAWS_TO_ROUND:
            mantissa, exponent = np.frexp(exact)
            rounded = np.ldexp(mantissa.astype(np.float32).astype(float), exponent)
            lower, upper = ranges.get(name, (-np.inf, np.inf))
            result[name] = np.where((lower < rounded) & (rounded < upper), rounded, exact)
    return result


@cache
def _versions() -> str:
    """Give the versions of this package and of the main libraries that it uses, as a JSON object."""
    return json.dumps({"vivax-bayes": __version__} | {name: version(name) for name in _LIBRARIES})


def _parameter_dataset(problem: Problem, values: Values, derived: Values, runs: int) -> xr.Dataset:
    """Put parameter draws, and the quantities `derived` from them, in a dataset along ``chain`` and ``draw``.

    `values` have shape (draws,) or (draws, k), with `runs` equal runs laid end to end. Each variable's
    meaning becomes its ``long_name``.
    """
    simulator = problem.simulator
    definitions = problem.model.parameters | simulator.quantities
    with np.errstate(all="ignore"):
        quantities = {**values, **_round_vector_draws(derived, problem)}
    dimensions = {definitions[name].along for name in quantities}
    coords = {dimension: labels for dimension, labels in simulator.coords.items() if dimension in dimensions}
    arrays = {name: (draws, definitions[name].along) for name, draws in quantities.items()}
    dataset = _dataset_by_run(arrays, runs, coords)
    for name in quantities:
        dataset[name].attrs["long_name"] = definitions[name].meaning
    return dataset


def _dataset_by_run(
    arrays: dict[str, tuple[Any, str | None]], runs: int, coords: dict[str, Any]
) -> xr.Dataset:
    """Split draws whose runs lie end to end into a dataset along ``chain`` (the run) and ``draw``.

    Parameters
    ----------
    arrays
        By name, an array of shape (runs × draws,) or (runs × draws, k), and the name of its last dimension
        if it has two.
    runs
        The number of runs, which are of equal length.
    coords
        The labels along those last dimensions.
    """
    draws = batch_size({name: array for name, (array, _) in arrays.items()}) // runs
    variables = {}
    for name, (array, along) in arrays.items():
        dimensions = ("chain", "draw", along)[: array.ndim + 1]
        variables[name] = (dimensions, array.reshape(runs, draws, *array.shape[1:]))
    return xr.Dataset(variables, {"chain": np.arange(runs), "draw": np.arange(draws), **coords})


def _constant_data(cases: Cases, weather: Weather | None) -> xr.Dataset:
    """Build the ``constant_data`` group: all the counts, the shares reported so far, and any temperatures."""
    attributes: dict[str, str] = {"unit": cases.periods.unit}
    if cases.as_of is not None:
        attributes["as_of"] = str(cases.as_of)[:10]
    arrays: dict[str, Any] = {}
    arrays["counts"] = _dated_array("period", cases.periods.starts, cases.counts, cases, **attributes)
    if cases.reported is not None:
        reported = np.array(cases.reported, float)
        arrays["share_reported"] = ("period", reported[:, 0])
        arrays["share_reported_cv"] = ("period", reported[:, 1])
    if weather:
        arrays["temperature"] = _dated_array("day", weather.days, weather.temperature, weather)
    return xr.Dataset(arrays)


def _dated_array(
    dimension: str, days: Any, values: Any, series: Cases | Weather, **attributes: str
) -> xr.DataArray:
    """Make an array of `values` along a `dimension` labelled by `days`, both of shape (n,).

    Its attributes say where `series` came from and how it was read, and include any other `attributes`.
    """
    provenance = {
        "source": series.source,
        "credit": series.credit,
        "synthetic": int(series.synthetic),
        "notes": json.dumps([asdict(note) for note in series.notes]),
        "options": json.dumps(dict(series.options)),
    }
    dates = {dimension: days.astype("datetime64[ns]")}
    return xr.DataArray(np.array(values, float), dates, dimension, attrs=provenance | attributes)
