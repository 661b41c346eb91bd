"""The small part of a fit that nearly every command needs.

It is read alike from a tree and from an open HDF5 file, so a forecast waits neither for xarray nor
for the large groups.
"""

import json
from dataclasses import dataclass
from typing import Any

import numpy as np

from vivax_bayes._arrays import Floats
from vivax_bayes.series import Cases, Note, Weather
from vivax_bayes.series.periods import Periods


@dataclass(frozen=True, eq=False)
class Core:
    """A fit's inputs and draws.

    Attributes
    ----------
    about
        The attributes of the file's root.
    scored
        How many periods are in the likelihood.
    draws
        Each variable of the posterior, of shape (runs, draws) or (runs, draws, k).
    stats, stopped
        As in `Sample`.
    """

    about: dict[str, Any]
    cases: Cases
    weather: Weather | None
    scored: int
    draws: dict[str, Floats]
    stats: dict[str, Floats]
    stopped: str


def core_of(store: Any) -> Core:
    """The core of an `xarray.DataTree` or an `h5py.File`."""
    data, posterior, stats = store["constant_data"], store["posterior"], store["sample_stats"]
    weather = None
    if "temperature" in data:
        degrees = data["temperature"]
        weather = Weather(_first(data["day"]), np.asarray(degrees).copy(), **_provenance(degrees))
    draws = {name: np.asarray(posterior[name]) for name in posterior if posterior[name].ndim > 1}
    by_run = {name: np.asarray(stats[name]) for name in stats if name != "chain" and stats[name].ndim == 1}
    scored = int(store["observed_data"]["cases"].size)
    return Core(root_attributes(store), _cases(data), weather, scored, draws, by_run, stats.attrs["stopped"])


def root_attributes(store: Any) -> dict[str, Any]:
    """The root's attributes, of which HDF5 holds each number as an array of one."""
    return {name: np.asarray(x).item() if np.size(x) == 1 else x for name, x in store.attrs.items()}


def _cases(data: Any) -> Cases:
    counts, reported = data["counts"], None
    periods = Periods(_first(data["period"]), int(counts.size), counts.attrs["unit"])
    as_of = np.datetime64(counts.attrs["as_of"], "D") if "as_of" in counts.attrs else None
    if "share_reported" in data:
        reported = np.column_stack([data["share_reported"], data["share_reported_cv"]])
    return Cases(periods, np.asarray(counts).copy(), **_provenance(counts), as_of=as_of, reported=reported)


def _first(dates: Any) -> np.datetime64:
    """A file holds days since 1970, and a tree holds dates; the one cast serves both."""
    return np.datetime64(np.asarray(dates).astype("datetime64[D]")[0])


def _provenance(array: Any) -> dict[str, Any]:
    about = array.attrs
    return {
        "source": about["source"],
        "credit": about["credit"],
        "synthetic": bool(np.any(about["synthetic"])),
        "notes": tuple(Note(**note) for note in json.loads(about["notes"])),
        "options": json.loads(about.get("options", "{}")),
    }
