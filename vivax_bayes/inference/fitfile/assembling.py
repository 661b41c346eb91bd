"""From a finished sample to the tree that is saved."""

import json
from dataclasses import asdict
from functools import cache
from importlib.metadata import version
from operator import call
from typing import Any

import numpy as np
import xarray as xr

from vivax_bayes import __version__
from vivax_bayes._arrays import Floats
from vivax_bayes._threads import side_by_side
from vivax_bayes.inference.fitfile import FORMAT_VERSION
from vivax_bayes.inference.fitfile.integrity import checksums
from vivax_bayes.inference.samplers.sample import Sample
from vivax_bayes.inference.samplers.stages import Purpose, stream
from vivax_bayes.series import Cases, Weather
from vivax_bayes.specification.modelfile import ModelFile
from vivax_bayes.specification.problem import Problem
from vivax_bayes.transmission.catalogue import provider
from vivax_bayes.transmission.simulator import Values, batch_size

_LIBRARIES = ("pymc", "numpy", "scipy", "numba", "xarray")
_PRIOR_DRAWS = 1000
_FEW_DRAWS, _FEW_YEARS = 50, 6


def assemble(problem: Problem, sample: Sample, method: str, seed: int) -> xr.DataTree:
    """The tree for a finished sample."""
    rng, cases, model = stream(seed, Purpose.PREDICTION), problem.cases, problem.model
    dates = {"date": cases.periods.starts[problem.scored].astype("datetime64[ns]")}
    values = _shortened(sample.values, problem)

    def posterior() -> dict[str, xr.Dataset]:
        return {"posterior": _parameters(problem, values, sample.runs)}

    def random() -> dict[str, xr.Dataset]:
        counts = np.minimum(problem.replicate(values, rng)[:, problem.scored], 2**31 - 1).astype(np.int32)
        return {
            "prior": _parameters(problem, _shortened(problem.space.draw(_PRIOR_DRAWS, rng), problem), 1),
            "posterior_predictive": _by_run({"cases": (counts, "date")}, sample.runs, dates),
        }

    def likelihood() -> dict[str, xr.Dataset]:
        pointwise = rounded(problem.pointwise(values))
        return {"log_likelihood": _by_run({"cases": (pointwise, "date")}, sample.runs, dates)}

    inputs = {
        "observed_data": xr.Dataset({"cases": ("date", problem.observed.astype(np.int64))}, dates),
        "sample_stats": xr.Dataset(
            {name: ("chain", value) for name, value in sample.stats.items()},
            {"chain": np.arange(sample.runs)},
            {"stopped": sample.stopped},
        ),
        "constant_data": _constant_data(cases, problem.weather),
    }
    parts = side_by_side(call, [posterior, random, *([] if method == "abc" else [likelihood])])
    groups = {name: group for part in (*parts, inputs) for name, group in part.items()}
    about = {
        "vivax_bayes_format": FORMAT_VERSION,
        "model": model.name,
        "model_file": model.text,
        "simulator_package": provider(ModelFile.of(model.text, model.name).simulator),
        "method": method,
        "seed": seed,
        "versions": _versions(),
    }
    tree = xr.DataTree.from_dict({"/": xr.Dataset(attrs=about), **groups})
    tree.attrs["checksums"] = json.dumps(checksums(tree))
    return tree


def rounded(pointwise: Floats) -> Floats:
    """Log-likelihoods of shape (draws, periods), without the digits that make a file five times as large.

    None moves by as much as 0.001, nor by 1/64 of its period's SD over the draws. Each period's lowest
    values are kept 32 times finer still, since LOO fits a tail to them, which ties would bend.
    """
    draws = len(pointwise)
    if draws < _FEW_DRAWS:
        return pointwise
    tail = int(3.5 * draws**0.5)
    with np.errstate(all="ignore"):
        step = 2 ** np.clip(np.floor(np.log2(pointwise.std(axis=0) / 32)), -100, -9)
        step = np.where(pointwise > np.partition(pointwise, tail, axis=0)[tail], step, step / 32)
        step[np.isnan(step)] = 2.0**-14
        return np.asarray(np.rint(pointwise / step) * step)


def _shortened(values: Values, problem: Problem) -> dict[str, Floats]:
    """For a long series, draws that run along a dimension are kept to seven digits, which halves their room.

    All else in the fit is computed from these. None is moved onto or past an end of its prior's range.
    """
    if problem.cases.periods.years.size <= _FEW_YEARS:
        return dict(values)
    ranges = {variable.name: (variable.lower, variable.upper) for variable in problem.space}
    kept = dict(values)
    for name, exact in values.items():
        if exact.ndim > 1 and exact.dtype.kind == "f" and len(exact) >= _FEW_DRAWS:
            fraction, power = np.frexp(exact)
            short = np.ldexp(fraction.astype(np.float32).astype(float), power)
            lower, upper = ranges.get(name, (-np.inf, np.inf))
            kept[name] = np.where((lower < short) & (short < upper), short, exact)
    return kept


@cache
def _versions() -> str:
    return json.dumps({"vivax-bayes": __version__} | {name: version(name) for name in _LIBRARIES})


def _parameters(problem: Problem, values: Values, runs: int) -> xr.Dataset:
    simulator = problem.simulator
    described = problem.model.parameters | simulator.quantities
    with np.errstate(all="ignore"):
        everything = {**values, **_shortened(simulator.derive(values), problem)}
    used = {described[name].along for name in everything}
    coords = {dimension: labels for dimension, labels in simulator.coords.items() if dimension in used}
    dataset = _by_run({name: (v, described[name].along) for name, v in everything.items()}, runs, coords)
    for name in everything:
        dataset[name].attrs["long_name"] = described[name].meaning
    return dataset


def _by_run(arrays: dict[str, tuple[Any, str | None]], runs: int, coords: dict[str, Any]) -> xr.Dataset:
    draws = batch_size({name: array for name, (array, _) in arrays.items()}) // runs
    return xr.Dataset(
        {
            name: (("chain", "draw", along)[: array.ndim + 1], array.reshape(runs, draws, *array.shape[1:]))
            for name, (array, along) in arrays.items()
        },
        {"chain": np.arange(runs), "draw": np.arange(draws), **coords},
    )


def _constant_data(cases: Cases, weather: Weather | None) -> xr.Dataset:
    more = {"unit": cases.periods.unit} | ({} if cases.as_of is None else {"as_of": str(cases.as_of)[:10]})
    arrays: dict[str, Any] = {"counts": _series("period", cases.periods.starts, cases.counts, cases, **more)}
    if cases.reported is not None:
        share, cv = np.array(cases.reported, float).T
        arrays |= {"share_reported": ("period", share), "share_reported_cv": ("period", cv)}
    if weather:
        arrays["temperature"] = _series("day", weather.days, weather.temperature, weather)
    return xr.Dataset(arrays)


def _series(dimension: str, days: Any, values: Any, series: Cases | Weather, **more: str) -> xr.DataArray:
    about = {
        "source": series.source,
        "credit": series.credit,
        "synthetic": int(series.synthetic),
        "notes": json.dumps([asdict(note) for note in series.notes]),
        "options": json.dumps(dict(series.options)),
    }
    dates = {dimension: days.astype("datetime64[ns]")}
    return xr.DataArray(np.array(values, float), dates, dimension, attrs=about | more)
