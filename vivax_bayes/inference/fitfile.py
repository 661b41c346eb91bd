"""The fit file: one netCDF tree in ArviZ's layout that holds all that later commands need.

``observed_data``, ``posterior_predictive`` and ``log_likelihood`` run along the scored dates. The
whole series, with its gaps, and the weather are in ``constant_data``.
"""

import json
from dataclasses import asdict
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from vivax_bayes import __version__
from vivax_bayes._errors import InputError
from vivax_bayes._files import PathLike, atomic
from vivax_bayes.inference.samplers.sample import Sample
from vivax_bayes.inference.samplers.stages import Purpose, stream
from vivax_bayes.series import Cases, Note, Weather
from vivax_bayes.series.periods import Periods
from vivax_bayes.specification.model import parse_model
from vivax_bayes.specification.problem import Problem
from vivax_bayes.transmission.simulator import Values, batch_size

FORMAT_VERSION = 1
_GROUPS = ("posterior", "prior", "posterior_predictive", "observed_data", "sample_stats", "constant_data")
_LIBRARIES = ("pymc", "numpy", "scipy", "numba", "xarray")
_PRIOR_DRAWS = 1000


def assemble(problem: Problem, sample: Sample, method: str, seed: int) -> xr.DataTree:
    """The tree for a finished sample."""
    rng, cases, weather = stream(seed, Purpose.PREDICTION), problem.cases, problem.weather
    dates = {"date": cases.periods.starts[problem.scored].astype("datetime64[ns]")}
    replicates = np.minimum(problem.replicate(sample.values, rng)[:, problem.scored], 2**31 - 1)
    groups = {
        "posterior": _parameters(problem, sample.values, sample.runs),
        "prior": _parameters(problem, problem.space.draw(_PRIOR_DRAWS, rng), 1),
        "posterior_predictive": _by_run({"cases": (replicates.astype(np.int32), "date")}, sample.runs, dates),
        "observed_data": xr.Dataset({"cases": ("date", problem.observed.astype(np.int64))}, dates),
        "sample_stats": xr.Dataset(
            {name: ("chain", value) for name, value in sample.stats.items()},
            {"chain": np.arange(sample.runs)},
            {"stopped": sample.stopped},
        ),
        "constant_data": xr.Dataset(
            {"counts": _series("period", cases.periods.starts, cases.counts, cases, unit=cases.periods.unit)}
            | ({"temperature": _series("day", weather.days, weather.temperature, weather)} if weather else {})
        ),
    }
    if method != "abc":
        groups["log_likelihood"] = _by_run(
            {"cases": (problem.pointwise(sample.values), "date")}, sample.runs, dates
        )
    about = {
        "vivax_bayes_format": FORMAT_VERSION,
        "model": problem.model.name,
        "model_file": problem.model.text,
        "method": method,
        "seed": seed,
        "versions": json.dumps({"vivax-bayes": __version__} | {name: version(name) for name in _LIBRARIES}),
    }
    return xr.DataTree.from_dict({"/": xr.Dataset(attrs=about), **groups})


def problem_in(tree: xr.DataTree, source: str) -> Problem:
    """The model and data that a tree was made from."""
    data = tree["constant_data"].dataset
    counts, weather = data["counts"], None
    periods = Periods(counts["period"].values[0].astype("datetime64[D]"), counts.size, counts.attrs["unit"])
    if "temperature" in data:
        first = data["day"].values[0].astype("datetime64[D]")
        weather = Weather(first, data["temperature"].values, **_provenance(data["temperature"]))
    model = parse_model(tree.attrs["model_file"], tree.attrs["model"], f"the model in {source}")
    return Problem(model, Cases(periods, counts.values, **_provenance(counts)), weather)


def write(tree: xr.DataTree, path: PathLike) -> None:
    """Save atomically, with checksums, and with the counts compressed."""
    encoding = {
        node.path: {
            name: {
                "fletcher32": True,
                "zlib": array.dtype.kind == "i",
                "complevel": int(array.dtype.kind == "i"),
            }
            for name, array in node.data_vars.items()
        }
        for node in tree.children.values()
    }
    with atomic(path) as scratch:
        scratch.write_bytes(tree.to_netcdf(engine="h5netcdf", encoding=encoding))


def read(path: PathLike) -> xr.DataTree:
    """Load a fit file, or say why it is not one."""
    again = "Make one with `vivax-bayes fit`."
    try:
        with Path(path).open("rb") as file:
            signature = file.read(8)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Give the path of a fit file.") from error
    if signature != b"\x89HDF\r\n\x1a\n":
        raise InputError(f"{path} is not a vivax-bayes fit file. {again}")
    try:
        with xr.open_datatree(path, engine="h5netcdf", phony_dims="access") as tree:
            _check_format(tree, path, again)
            return tree.load()
    except InputError:
        raise
    except (OSError, KeyError, ValueError, RuntimeError) as error:
        raise InputError(f"{path} is cut off or damaged. Copy it again, or repeat the fit.") from error


def _check_format(tree: xr.DataTree, path: PathLike, again: str) -> None:
    found = tree.attrs.get("vivax_bayes_format")
    if not isinstance(found, int | np.integer):
        raise InputError(f"{path} is a netCDF file, but not a vivax-bayes fit. {again}")
    if found > FORMAT_VERSION:
        raise InputError(
            f"{path} has format version {found}, from a newer vivax-bayes; this one reads up to "
            f"{FORMAT_VERSION}. Upgrade vivax-bayes."
        )
    if absent := [group for group in _GROUPS if group not in tree.children]:
        raise InputError(
            f"{path} lacks its {absent[0]} group. Use the file as it was saved, or repeat the fit."
        )


def _parameters(problem: Problem, values: Values, runs: int) -> xr.Dataset:
    simulator = problem.simulator
    described = problem.model.parameters | simulator.quantities
    with np.errstate(all="ignore"):
        everything = {**values, **simulator.derive(values)}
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


def _series(dimension: str, days: Any, values: Any, series: Cases | Weather, **more: str) -> xr.DataArray:
    notes = json.dumps([asdict(note) for note in series.notes])
    about = {
        "source": series.source,
        "credit": series.credit,
        "synthetic": int(series.synthetic),
        "notes": notes,
    }
    return xr.DataArray(values, {dimension: days.astype("datetime64[ns]")}, dimension, attrs=about | more)


def _provenance(array: xr.DataArray) -> dict[str, Any]:
    about = array.attrs
    notes = tuple(Note(**note) for note in json.loads(about["notes"]))
    return {
        "source": about["source"],
        "credit": about["credit"],
        "synthetic": bool(about["synthetic"]),
        "notes": notes,
    }
